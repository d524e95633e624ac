// Whose positions a table holds. A drive test or a GPS log has no user column, because it is all one device's.
import { means, wordsOf } from '../table/headings.js';
import type { Table } from '../table/table.js';
import { counted, quoted } from '../../runtime/text/phrases.js';
import { cells, ids, words } from '../vocabulary.js';

/** The first of the numbered users, so that the file adds none. */
export const ONLY_USER = 'ue-0';

const NODE = ids('node');
const DRIVE_TEST_HEADINGS = words('lac tac cgi networktech');
const RADIO_HEADINGS = [...cells, ...words('mcc mnc pci cid ci eci arfcn earfcn rsrp rsrq rssi rxlev level')];
const NOT_USERS = [...NODE, ...RADIO_HEADINGS, ...ids('trip sector segment lane edge road link stop')];
const FASTEST_MPS = 350;
/** Fixes that a coarse clock gives one time are nearer than this. */
const SAME_PLACE_M = 10;
const MOST_LEAPS_SHARE = 0.25;

/** `fixes` holds a time in milliseconds, an x and a y for each row. This gives where each starts, in time order. */
export function inTimeOrder(fixes: number[]): number[] {
  return Array.from({ length: fixes.length / 3 }, (_, row) => 3 * row).sort((a, b) => fixes[a] - fixes[b]);
}

/** The rows that are further from the one before than `reachM` allows in the time between. */
function leapsIn(fixes: number[], reachM = (seconds: number): number => FASTEST_MPS * seconds): number {
  return inTimeOrder(fixes).filter((at, i, order) => {
    const before = order[Math.max(0, i - 1)];
    const metres = Math.hypot(fixes[at + 1] - fixes[before + 1], fixes[at + 2] - fixes[before + 2]);
    return metres > reachM((fixes[at] - fixes[before]) / 1000);
  }).length;
}

const has = (table: Table, names: string[]): boolean =>
  table.headings.some((heading) => means(heading, names));

/** In a drive test, `Node` is the base station. */
export function userColumnOf(table: Table): number | undefined {
  const isNetwork = table.candidates('user').every((column) => means(table.headings[column], NODE));
  return has(table, DRIVE_TEST_HEADINGS) && !table.source.columns?.user && isNetwork
    ? undefined
    : table.optional('user');
}

/** What shows that a table with no user column has several users. */
function severalUsers(table: Table, fixes: number[]): string | undefined {
  const leaps = leapsIn(fixes);
  if (leaps > MOST_LEAPS_SHARE * table.report.rows)
    return `no user column was found, and ${counted(leaps, 'row')} would put one user in two places at once`;
  const possible = table.unusedColumns().find((column) => {
    const heading = table.headings[column];
    const values = new Set(table.sample.map((fields) => fields[column])).size;
    const isId = wordsOf(heading).at(-1) === 'id' && !means(heading, NOT_USERS);
    return isId && values > 1 && values < table.sample.length;
  });
  return possible === undefined
    ? undefined
    : `no user column is known, but it may be ${quoted(table.headings[possible])}`;
}

/** What shows that a column is not the users'. `fixes` has each user's. */
function notUsers(table: Table, column: number, fixes: number[][]): string | undefined {
  const [heading, { rows }] = [table.headings[column], table.report];
  const mayBeStation = fixes.length > 1 && means(heading, NODE) && has(table, RADIO_HEADINGS);
  if (mayBeStation && leapsIn(fixes.flat()) <= MOST_LEAPS_SHARE * rows)
    return `the rows could be one device's, with its base station in ${quoted(heading)}`;
  const atOnce = (seconds: number): number => (seconds > 0 ? Infinity : SAME_PLACE_M);
  const leaps = fixes.reduce((count, own) => count + leapsIn(own, atOnce), 0);
  if (leaps > MOST_LEAPS_SHARE * rows)
    return `with ${quoted(heading)} as the user, ${counted(leaps, 'row')} would put one in two places at once`;
  const mayNumberRows = rows > 2 && fixes.length === rows && means(heading, ['id', 'name']);
  return mayNumberRows && new Set(fixes.map(([timeMs]) => timeMs)).size > 1
    ? `each user has one position, so ${quoted(heading)} may only number the rows`
    : undefined;
}

/** Stops if the rows cast doubt on the users that were found, unless the scenario says who they are. */
export function checkUsers(table: Table, column: number | undefined, fixes: number[][]): void {
  // The movement formats know their users, and have a column of that name.
  const isKnown = table.report.format && table.report.columns.user === 'user';
  if (isKnown || table.source.columns?.user !== undefined) return;
  const doubt = column === undefined ? severalUsers(table, fixes[0]) : notUsers(table, column, fixes);
  if (doubt)
    table.fail(
      `${doubt}. Set ${table.setting('columns.user')} to the heading or number of the users' column, or to false for one user.`,
    );
  if (column !== undefined) return;
  const { ignoredColumns, notes, warnings } = table.report;
  const said = `no user column, so all positions are one user's, ${ONLY_USER}.`;
  if (ignoredColumns.length === 0) notes.push(said);
  else warnings.push(`${said} Set ${table.setting('columns.user')} to false to confirm that.`);
}
