// What the heading of a signal table's column says about it.
import { wordsOf } from './table/headings.js';

const oneOf = (words: string): RegExp => new RegExp(`^(${words.replaceAll(' ', '|')})$`);

/** These stand out even inside a word, as in `NRxRSRQ`. */
const NEVER_A_CELL = /rsrq|sinr|rssnr|rxqual|noise|interference|latitude|longitude|altitude|timestamp/i;
const NEVER_A_CELL_WORD = oneOf(
  'snr cinr snir ecio ecno cqi qual quality pathloss txpower coords? coordinates? easting northing elevation azimuth bearing ' +
    'magnetometer accelerometer gyro gyroscope orientation temperature',
);
/** Words of places, times and sensors that a cell's name may hold too. */
const SELDOM_A_CELL_WORD = oneOf(
  'time date epoch elapsed rel relative clock offset drift delay gps pos position alt height depth speed heading angle yaw pitch roll mag acc temp gain loss',
);
const OTHER_UNIT = /[\s_([]([kcm]?m|ft|metres|meters|deg|degrees|°|[mun]s|sec|seconds|[uµ]T|k?Hz)[)\]]?$/;
const AXES = [
  ['x', 'y', 'z'],
  ['lat', 'lon', 'lng', 'long'],
];
const METRIC = /rsrp|rscp|rxlev|rss(?=i|[^a-z]|$)/i;
const POWER_WORD = oneOf('.*(rsrp|rscp|rssi|rxlev) rss signal sig strength level power pwr dbm');
const QUALIFIER = oneOf(
  'lte nr gsm umts wcdma cdma wifi wlan ble ss ssb csi rx tx ul dl uplink downlink received serving cell primary secondary ' +
    'pcell scell neighbou?r nbr best avg average mean median min max raw filtered value db',
);
const CELL_WORD = oneOf('(cell|site|tower|station|enb|gnb|ap)(id)? n?pci psc bssid mac cid eci nci e?cgi');

export const neverNamesCell = (heading: string): boolean =>
  NEVER_A_CELL.test(heading) ||
  /ec\/[in][o0]/i.test(heading) ||
  wordsOf(heading).some((word) => NEVER_A_CELL_WORD.test(word));

export const seldomNamesCell = (heading: string): boolean =>
  OTHER_UNIT.test(heading) || wordsOf(heading).some((word) => SELDOM_A_CELL_WORD.test(word));

/** What the axes of one position share: the same for `van_x` and `van_y`. Undefined if it names no axis. */
export function positionNamed(heading: string): { stem: string; axis: string } | undefined {
  const words = wordsOf(heading);
  const at = words.findLastIndex((word) => AXES.flat().includes(word));
  if (at < 0) return undefined;
  const family = AXES.findIndex((axes) => axes.includes(words[at]));
  return { stem: words.with(at, `<${family}>`).join(), axis: words[at] };
}

/** The kind of received power, where the heading tells it. RSSI is `rss`. */
export const metricNamed = (heading: string): string | undefined => METRIC.exec(heading)?.[0].toLowerCase();

export const namesPower = (heading: string): boolean =>
  metricNamed(heading) !== undefined || wordsOf(heading).some((word) => POWER_WORD.test(word));

/** `lte_rsrp` says what was measured, and not of which cell. */
export function namesOnlyMetric(heading: string): boolean {
  const words = wordsOf(heading.replace(/(?<!\d)[2-6]g/i, ' '));
  return namesPower(heading) && words.every((word) => POWER_WORD.test(word) || QUALIFIER.test(word));
}

export const namesCellIds = (heading: string): boolean =>
  !namesPower(heading) &&
  !neverNamesCell(heading) &&
  !positionNamed(heading) &&
  wordsOf(heading).some((word) => CELL_WORD.test(word));
