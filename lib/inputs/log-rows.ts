// Reads a request log's rows, keeping only what is per user or per content.
import { LIMITS } from '../limits.js';
import { idIn, IdIndex } from './table/ids.js';
import { Table } from './table/table.js';
import type { TableReport, TableSource } from './table/types.js';
import { shownPosition, shownTime } from './table/understood.js';
import { splitCmcd } from '../runtime/http/cmcd-fields.js';
import { counted, grouped, quoted } from '../runtime/text/phrases.js';
import { projectedReader } from './coordinates.js';
import { refuseUnclaimedSizes, sizeReader } from './log-sizes.js';
import { findTime } from './log-times.js';
import { contentColumnOf, type Deal, dealtUser, explainDeal } from './log-users.js';
import type { Plane } from './plane.js';
import { LOG_WORDS } from './log-words.js';
import { clientReader } from './web-logs/clients.js';
import { logFormats, PATTERN_FORMAT } from './web-logs/formats.js';
import { httpRules } from './web-logs/http-rules.js';

/** What the scenario says about a log's rows. */
export interface LogContext {
  cellIds: string[];
  plane?: Plane;
  /** The layout of a line, for a log of no known format. */
  pattern?: string;
  /** The sizes that mean "none". */
  unknownSizes?: number[];
  /** For a log with no users, which cannot be read without it. */
  deal?: Deal;
}

export interface LogRows {
  users: IdIndex;
  contents: IdIndex;
  /** The largest size given for each content, or 0. Absent without a size column. */
  sizes?: number[];
  report: TableReport;
  hasUsers: boolean;
  hasCell: boolean;
  hasPosition: boolean;
  /** Visits each request as [user, timeMs, content, cell?, xM?, yM?], with NaN for what a row leaves blank. */
  read(onRecord: (record: number[]) => void): Promise<void>;
}

export async function openLog(
  source: TableSource,
  { cellIds, plane, pattern, unknownSizes, deal }: LogContext,
  needsTime: boolean,
): Promise<LogRows> {
  const format = source.format ?? (pattern && PATTERN_FORMAT);
  const table = await Table.open({ ...source, format, skipsBadLines: true }, LOG_WORDS, logFormats(pattern));
  const userColumn = table.optional('user');
  const namedContent = table.optional('content');
  const [cellColumn, sizeColumn] = [table.optional('cell'), table.optional('size')];
  const position = projectedReader(table, plane);
  const time = await findTime(table, needsTime);
  const contentColumn = namedContent ?? contentColumnOf(table);
  if (sizeColumn === undefined) refuseUnclaimedSizes(table);
  const size = sizeColumn === undefined ? undefined : sizeReader(table, sizeColumn, unknownSizes);
  const http = await httpRules(table, { content: contentColumn, size: sizeColumn });
  if (userColumn === undefined) explainDeal(table, deal);
  const client = userColumn === undefined ? undefined : clientReader(table, userColumn);
  const cells = new Map(cellIds.map((id, i) => [id, i]));
  const index = (limit: number, what: string): IdIndex =>
    new IdIndex(limit, () =>
      table.fail(`more than the limit of ${grouped(limit)} ${what}. Use a part of the log.`),
    );
  const [users, contents] = [index(LIMITS.users, 'users'), index(LIMITS.contents, 'contents')];
  deal?.userIds.forEach((user) => users.add(user));
  const userOf = (fields: string[]): string =>
    client ? client(idIn(table, fields, userColumn!)) : dealtUser(deal!, table.report.rows);
  const sizes: number[] = [];
  const unknownCell = `${table.report.columns.cell} is not a cell of the scenario (list the cells in cells.file, or set demand.columns.cell to false)`;

  const read: LogRows['read'] = async (onRecord) => {
    await table.read((fields) => {
      const undelivered = http?.apply(fields);
      if (undelivered) return undelivered;
      // A player's CMCD differs with each request.
      fields[contentColumn] &&= splitCmcd(fields[contentColumn]).url;
      const [user, content] = [userOf(fields), idIn(table, fields, contentColumn)];
      if (user === '' || content === '')
        return { reason: `no ${table.name(user === '' ? userColumn! : contentColumn)}` };
      const record = [0, time ? time.read(fields) : table.report.rows, 0];
      if (time && !Number.isFinite(record[1])) return table.unusable(fields, time.column, 'a time');
      if (cellColumn !== undefined) {
        const id = idIn(table, fields, cellColumn);
        if (id !== '' && !cells.has(id)) return { reason: unknownCell, value: id, wanted: true };
        record.push(cells.get(id) ?? NaN);
      }
      if (position) {
        const point = position.isBlank(fields) ? [NaN, NaN] : position.read(fields);
        if (!Array.isArray(point)) return point;
        record.push(point[0], point[1]);
      }
      const bytes = size ? size.read(fields[sizeColumn!]) : 0;
      if (!(bytes >= 0 && bytes <= 1e13)) return table.unusable(fields, sizeColumn!, 'a size');
      record[0] = users.add(user);
      record[2] = contents.add(content);
      // A log also holds partial transfers, so the largest is the content's size.
      if (size) sizes[record[2]] = Math.max(sizes[record[2]] ?? 0, Math.round(bytes));
      table.show(() => ({
        ...(time && shownTime(table, record[1])),
        user,
        content,
        bytes: Math.round(bytes) || undefined,
        cell: cellColumn === undefined ? undefined : cellIds[record[3]],
        ...(position && shownPosition(...record.slice(-2))),
      }));
      onRecord(record);
      return undefined;
    });
    size?.warnOfFillers();
    http?.finish();
    // Not a sign of a misread file, since a site list may be cut down, but the user should know.
    const elsewhere = table.report.skipped.find(({ reason }) => reason === unknownCell);
    if (elsewhere)
      table.report.warnings.push(
        `left out ${counted(elsewhere.rows, 'request')} at cells that the scenario lacks, such as ${quoted(elsewhere.value!)}.`,
      );
  };
  return {
    users,
    contents,
    sizes: size && sizes,
    report: table.report,
    hasUsers: userColumn !== undefined,
    hasCell: cellColumn !== undefined,
    hasPosition: !!position,
    read,
  };
}
