// When each request of a log was made.
import { quoted } from '../runtime/text/phrases.js';
import type { Table } from './table/table.js';
import { type TimeReader, timeReader, unclaimedTimeColumn } from './table/times.js';

const SERVER_TIME = /^(\d\d\/\w{3}\/\d{4}):([01]\d|2[0-3]):([0-5]\d):([0-5]\d)( [-+]\d{4})$/;
const MOST_DAYS = 10_000;

/** Reading a date is the largest cost of a web log's line, so each day's is read once. */
function byDay({ column, read }: TimeReader): TimeReader {
  const midnightsMs = new Map<string, number>();
  return {
    column,
    read(fields) {
      const parts = SERVER_TIME.exec(fields[column]);
      if (!parts) return read(fields);
      const day = parts[1] + parts[5];
      const clockMs = ((Number(parts[2]) * 60 + Number(parts[3])) * 60 + Number(parts[4])) * 1000;
      if (midnightsMs.size === MOST_DAYS) midnightsMs.clear();
      if (!midnightsMs.has(day)) midnightsMs.set(day, read(fields) - clockMs);
      return midnightsMs.get(day)! + clockMs;
    },
  };
}

/** Most Unix times need none of the tidying that a spreadsheet's numbers do. */
const plainSeconds = ({ column, read }: TimeReader): TimeReader => ({
  column,
  read: (fields) => (/^\d{10}(\.\d+)?$/.test(fields[column]) ? Number(fields[column]) * 1000 : read(fields)),
});

/** nginx's request_time is how long a request took, though its heading would be taken for when it came. */
function hasOnlyDuration(table: Table): boolean {
  const [column] = table.candidates('time');
  return (
    table.source.columns?.time === undefined &&
    table.headings[column] === 'request_time' &&
    table.sample.some(
      (fields) =>
        /^0\.\d+$/.test(fields[column]) || (table.report.format && /^\d{1,4}(\.\d+)?$/.test(fields[column])),
    )
  );
}

export async function findTime(table: Table, needed: boolean): Promise<TimeReader | undefined> {
  const time = hasOnlyDuration(table) ? undefined : await timeReader(table, needed);
  if (time) return table.report.units.time === 'Unix seconds' ? plainSeconds(time) : byDay(time);
  if (needed)
    table.missing('time', 'columns.time', `With no times, set ${table.setting('replay')} to per-user.`);
  if (table.source.columns?.time === false) return undefined;
  const unclaimed = unclaimedTimeColumn(table);
  if (unclaimed !== undefined)
    table.fail(
      `${quoted(table.headings[unclaimed])} may hold the times. Set ${table.setting('columns.time')} to ${unclaimed + 1} to use it, or to false to keep the rows' order.`,
    );
  table.report.warnings.push(`no time column, so the rows' order is taken as the order of the requests.`);
  return undefined;
}
