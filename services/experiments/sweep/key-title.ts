import type { Sweep } from './plan.js';

const TITLES = new Map([
  ['users.count', 'Users'],
  ['cells.backhaulMbps', 'Backhaul per cell (Mbit/s)'],
  ['cells.cacheItems', 'Cache per cell (contents)'],
  ['traffic.offeredMbps', 'Offered load (Mbit/s)'],
]);

/** A key ends in its unit. */
const UNITS = Object.entries({
  Mbps: 'Mbit/s',
  DbmPerHz: 'dBm/Hz',
  Dbm: 'dBm',
  Db: 'dB',
  MHz: 'MHz',
  GHz: 'GHz',
  Ms: 'ms',
  Mps: 'm/s',
  M: 'm',
  Seconds: 's',
  Slots: 'slots',
  Bytes: 'bytes',
});

/** The plan's label, or else the swept key in words, such as "Radio: measurement error (dB)". */
export function keyTitle({ key, label }: Pick<Sweep, 'key' | 'label'>): string {
  if (label !== key || key === '') return label;
  const [ending = '', unit] = UNITS.find(([one]) => key.endsWith(one)) ?? [];
  const words = key
    .slice(0, key.length - ending.length)
    .replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace('.', ': ')
    .replaceAll('.', ' ');
  return TITLES.get(key) ?? words[0].toUpperCase() + words.slice(1) + (unit ? ` (${unit})` : '');
}
