import { INPUT_LIMITS, LIMITS } from '../limits.js';
import { sum } from '../numeric/sum.js';
import { idIn, IdIndex } from './table/ids.js';
import { Table } from './table/table.js';
import { timeReader } from './table/times.js';
import type { TableReport, TableSource } from './table/types.js';
import { shownPosition, shownTime } from './table/understood.js';
import { counted, grouped } from '../runtime/text/phrases.js';
import type { Track } from '../model/world/inputs.js';
import { missingPosition, projectedReader } from './coordinates.js';
import { GEOJSON } from './geojson/index.js';
import { xmlFormat } from './geojson/xml.js';
import { bonnMotion } from './movement/bonnmotion.js';
import { ns2 } from './movement/ns2.js';
import { timedPoints } from './movement/recorded-tracks.js';
import { sumoCsv, sumoXml } from './movement/sumo.js';
import { tripsOf } from './movement/trips.js';
import { checkUsers, inTimeOrder, ONLY_USER, userColumnOf } from './movement/one-user.js';
import type { Plane } from './plane.js';
import { TRACK_WORDS } from './vocabulary.js';

const FORMATS = [
  xmlFormat('gpx', timedPoints),
  xmlFormat('kml', timedPoints),
  sumoXml,
  GEOJSON,
  ns2,
  sumoCsv,
  bonnMotion,
];

/** Of two rows at one time, the later stands. */
function trackOf(
  user: string,
  fixes: number[],
  firstMs: number,
  trips?: { labels: string[]; gapS?: number },
): Track {
  const rows = inTimeOrder(fixes);
  const kept = rows.filter((at, i) => fixes[at] !== fixes[rows[i + 1]]);
  const timeS = Float64Array.from(kept, (at) => (fixes[at] - firstMs) / 1000);
  return {
    user,
    timeS,
    xM: Float64Array.from(kept, (at) => fixes[at + 1]),
    yM: Float64Array.from(kept, (at) => fixes[at + 2]),
    ...(trips && {
      tripsS: tripsOf(
        timeS,
        kept.map((at) => trips.labels[at / 3]),
        trips.gapS,
      ),
    }),
  };
}

/** Timestamped user positions. With `trips`, also when each user is on one. */
export async function readTracks(
  source: TableSource,
  plane?: Plane,
  trips?: { gapS?: number },
): Promise<{ tracks: Track[]; report: TableReport }> {
  const table = await Table.open(source, TRACK_WORDS, FORMATS);
  const { report } = table;
  const userColumn = userColumnOf(table);
  const tripColumn = trips && table.optional('trip');
  const position = projectedReader(table, plane, false) ?? missingPosition(table);
  const time = (await timeReader(table, true)) ?? table.missing('time', 'columns.time');
  const overflow = (limit: number, what: string): never =>
    table.fail(`more than the limit of ${grouped(limit)} ${what}. Use a part of the file.`);
  const users = new IdIndex(LIMITS.users, () => overflow(LIMITS.users, 'users'));
  const fixes: number[][] = [];
  const labels: string[][] = [];
  let [firstMs, lastMs] = [Infinity, -Infinity];
  await table.read((fields) => {
    const user = userColumn === undefined ? ONLY_USER : idIn(table, fields, userColumn);
    const [timeMs, point] = [time.read(fields), position.read(fields)];
    if (user === '') return { reason: `no ${table.name(userColumn!)}` };
    if (!Number.isFinite(timeMs)) return table.unusable(fields, time.column, 'a time');
    if (!Array.isArray(point)) return point;
    if (report.rows === INPUT_LIMITS.positionRows) overflow(INPUT_LIMITS.positionRows, 'positions');
    (fixes[users.add(user)] ??= []).push(timeMs, ...point);
    if (trips)
      (labels[users.add(user)] ??= []).push(tripColumn === undefined ? '1' : idIn(table, fields, tripColumn));
    table.show(() => ({ ...shownTime(table, timeMs), user, ...shownPosition(...point) }));
    [firstMs, lastMs] = [Math.min(firstMs, timeMs), Math.max(lastMs, timeMs)];
    return undefined;
  });
  checkUsers(table, userColumn, fixes);
  const tracks = users
    .sorted()
    .ids.map((user) =>
      trackOf(user, fixes[users.add(user)], firstMs, trips && { ...trips, labels: labels[users.add(user)] }),
    );
  report.notes.push(
    `${counted(tracks.length, 'user')} over ${counted(Math.round(lastMs - firstMs) / 1000, 'second')}.`,
  );
  if (trips && lastMs > firstMs && tracks.every(({ timeS }) => timeS.length === 1))
    table.fail(
      `each user has one position, so none makes a trip. If they stand still, set ${table.setting('presence')} to always.`,
    );
  if (trips)
    report.notes.push(
      `Users are present only during their ${counted(
        sum(tracks, ({ tripsS }) => tripsS!.length / 2),
        'trip',
      )}.`,
    );
  const repeats = tracks.reduce((rows, track) => rows - track.timeS.length, report.rows);
  if (repeats > 0)
    report.warnings.push(
      `${counted(repeats, 'position')} replaced by a later row with the same user and time.`,
    );
  return { tracks, report };
}
