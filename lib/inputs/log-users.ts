// Who made each request: the log's user column, or for a cache trace, a deal among the scenario's users.
import { STREAM } from '../model/world/streams.js';
import { hash32, permute } from '../numeric/random.js';
import { counted, listed, quoted } from '../runtime/text/phrases.js';
import { means } from './table/headings.js';
import type { Table } from './table/table.js';
import { TRACE_DETAIL_WORDS } from './log-words.js';

export interface Deal {
  seed: number;
  userIds: string[];
}

/** Who gets the nth request. As with cards, each round gives every user one, but in a shuffled order. */
export function dealtUser({ seed, userIds }: Deal, nth: number): string {
  const round = Math.floor(nth / userIds.length);
  return userIds[permute(nth % userIds.length, userIds.length, hash32(seed, STREAM.deal, round))];
}

/** A cache trace often calls its contents plain `id`. In a wider table that may number the rows. */
export function contentColumnOf(table: Table): number {
  const [only, ...others] = table.unusedColumns();
  const isTraceId =
    table.source.columns?.content === undefined &&
    table.report.columns.user === undefined &&
    others.length === 0 &&
    /^id$/i.test(table.headings[only] ?? '');
  return isTraceId ? table.assign('content', only) : table.required('content');
}

/** For a log with no user column, once every other role has its column. Stops if one that is left may be it. */
export function explainDeal(table: Table, deal?: Deal): void {
  const { report, source } = table;
  const key = table.setting('columns.user');
  const dealt = `the requests are dealt among ${counted(deal?.userIds.length ?? 0, 'user')} by the seed`;
  if (source.columns?.user === false) return void report.notes.push(`${dealt}.`);
  const possible = table
    .unusedColumns()
    .filter((column) => !means(table.headings[column], TRACE_DETAIL_WORDS))
    .filter((column) => table.sample.some((fields) => fields[column] !== ''));
  const names = possible.map((column) => table.headings[column]);
  if (possible.length > 0)
    table.fail(
      `no user column is known, but it may be ${listed(names.map((name) => quoted(name)))}. ` +
        `Set ${key} to its heading or number, or to false to deal the requests among users.count users.`,
    );
  report.warnings.push(`no user column, so ${dealt}. Set ${key} to false to confirm that.`);
}
