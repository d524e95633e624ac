// Turns a request log into records grouped by user and in time order, for log-replay.ts to page through.
import type { TableReport, TableSource } from './table/types.js';
import { counted } from '../runtime/text/phrases.js';
import type { Output } from './cache.js';
import { DiskSort } from './disk-sort.js';
import type { LogIndex } from './log-replay.js';
import { type LogContext, type LogRows, openLog } from './log-rows.js';

/** Everything besides the file that shapes the index. */
export interface LogShape extends LogContext {
  historyShare: number;
  /** Log time per step, when the log's own clock is kept. */
  stepMs?: number;
  defaultBytes: number;
  /** Under downloads and video. `mixed` if some users are saturated. */
  finite?: 'all' | 'mixed';
}

const PAGE_RECORDS = 2 ** 13;

/** Rounded down, allowing for shares such as 0.29 that binary fractions fall just short of. */
const shareOf = (count: number, share: number): number => Math.floor(count * share + 1e-9);

function timeAtRank(times: DiskSort, rank: number): number {
  let found = 0;
  let seen = 0;
  times.drain((values, at) => {
    if (seen++ === rank) found = values[at];
  });
  return found;
}

function contentSizes(
  { sizes, report }: LogRows,
  rank: Uint32Array,
  { defaultBytes, finite }: LogShape,
): Float64Array | undefined {
  if (!sizes) return undefined;
  const unsized = sizes.filter((bytes) => bytes === 0).length;
  const standIn = finite ? 'traffic.fileBytes or traffic.titleSeconds' : 'demand.contentBytes';
  if (unsized > 0)
    report.warnings.push(`${standIn} stands in for the size of ${counted(unsized, 'content')} with none.`);
  const ranked = new Float64Array(sizes.length);
  sizes.forEach((bytes, content) => (ranked[rank[content]] = bytes || (finite ? 0 : defaultBytes)));
  return ranked;
}

/** Nothing, for a log with no users when the shape has no deal. */
export async function compileLog(
  source: TableSource,
  shape: LogShape,
  output: Output,
): Promise<{ index: LogIndex; report: TableReport } | undefined> {
  const { stepMs, historyShare, finite } = shape;
  const byClock = stepMs !== undefined;
  const rows = await openLog(source, shape, byClock);
  if (!rows.hasUsers && !shape.deal) return undefined;
  const { report, hasCell, hasPosition } = rows;
  const placeWidth = (hasCell ? 1 : 0) + (hasPosition ? 2 : 0);
  const requests = new DiskSort(output.scratch(), 3 + placeWidth);
  const times = byClock ? new DiskSort(output.scratch(), 2) : undefined;
  let [firstMs, lastMs] = [Infinity, -Infinity];
  await rows.read((record) => {
    requests.add(record);
    times?.add([record[1], 0]);
    firstMs = Math.min(firstMs, record[1]);
    lastMs = Math.max(lastMs, record[1]);
  });
  const startMs = times ? timeAtRank(times, shareOf(report.rows, historyShare)) : 0;

  const [users, contents] = [rows.users.sorted(), rows.contents.sorted()];
  const perUser = (): Uint32Array => new Uint32Array(users.ids.length);
  const [first, count, past] = [perUser(), perUser(), perUser()];
  const width = 1 + placeWidth + (byClock ? (finite ? 2 : 1) : 0);
  const place = new Float64Array(placeWidth);
  const page = new Float64Array(PAGE_RECORDS * width);
  let [written, filled, steps, historySteps, freeStep] = [0, 0, 0, 0, 0];
  requests.drain((values, at) => {
    const user = users.rank[values[at]];
    if (count[user]++ === 0) [first[user], freeStep] = [written, 0];
    page[filled++] = contents.rank[values[at + 2]];
    // A user whose traffic is finite stays where it was until a request places it elsewhere.
    let moves = !finite || count[user] === 1;
    for (let i = 0; i < placeWidth; i++) moves ||= !Number.isNaN(values[at + 3 + i]);
    for (let i = 0; i < placeWidth; i++) page[filled++] = moves ? (place[i] = values[at + 3 + i]) : place[i];
    if (byClock) {
      let step = Math.floor((values[at + 1] - startMs) / stepMs);
      if (finite) page[filled++] = step;
      if (step < 0) past[user]++;
      // A saturated user makes one request a step, so a burst queues.
      else if (finite !== 'all') freeStep = (step = Math.max(step, freeStep)) + 1;
      page[filled++] = step;
      steps = Math.max(steps, step + 1);
      historySteps = Math.max(historySteps, -step);
    }
    if (++written % PAGE_RECORDS === 0 || written === report.rows) {
      output.append(page.subarray(0, filled));
      filled = 0;
      source.onProgress?.({ file: source.file, stage: 'indexing', share: written / report.rows });
    }
  });
  if (!byClock)
    count.forEach((total, user) => {
      past[user] = shareOf(total, historyShare);
      steps = Math.max(steps, total - past[user]);
      historySteps = Math.max(historySteps, past[user]);
    });

  if (/^(Unix|dates)/.test(report.units.time ?? '') && Math.max(lastMs, -firstMs) < 8e15)
    report.notes.push(
      `requests run from ${new Date(firstMs).toISOString()} to ${new Date(lastMs).toISOString()}.`,
    );
  const history = past.reduce((sum, requests) => sum + requests, 0);
  report.notes.push(
    `${counted(history, 'request')} of history; the rest replay over ${counted(steps, 'step')}.`,
  );
  if (!finite && report.rows - history < steps)
    report.warnings.push(
      'most steps have no request. Raise demand.stepSeconds, or set demand.replay to per-user.',
    );
  if (shape.deal && report.rows < users.ids.length)
    report.warnings.push(
      `there are too few requests for ${counted(users.ids.length, 'user')}, so some make none. Lower users.count.`,
    );
  const contentBytes = contentSizes(rows, contents.rank, shape);
  const medianSteps = count.map((total, user) => total - past[user]).sort()[(count.length - 1) >> 1];
  const log = {
    userIds: users.ids,
    contentIds: contents.ids,
    contentBytes,
    requestCount: report.rows,
    steps,
    historySteps,
    ...(!byClock && 2 * medianSteps <= steps && { medianSteps }),
    ...(shape.deal && { dealt: true }),
  };
  return { index: { log, first, count, past, width, hasCell, hasPosition, byClock }, report };
}
