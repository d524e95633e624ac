// Replays a compiled log, holding a small window of each user's requests.
import { closeSync, readSync } from 'node:fs';
import type { LoggedArrivals, LoggedRequest, RequestLog } from '../model/world/inputs.js';

/** A record is `width` doubles: content, then cell, x and y, slot of arrival, and step, each only if it has them. */
export interface LogIndex {
  log: Omit<RequestLog, 'requestAt' | 'arrivals' | 'eachPastRequest'>;
  /** Per user: their first record, how many they have, and how many of those are history. */
  first: Uint32Array;
  count: Uint32Array;
  past: Uint32Array;
  width: number;
  hasCell: boolean;
  hasPosition: boolean;
  byClock: boolean;
}

const WINDOWS_BYTES = 2 * 2 ** 20;
const FEWEST_RECORDS = 4;
const MOST_RECORDS = 512;
/** Its multiples spread evenly between whole numbers. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

const openFiles = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

interface Records {
  values: Float64Array;
  /** Where a user's nth record is in `values`, until the next call. */
  find(user: number, nth: number): number;
}

/** Up to the last user's last record. A sample of the users has gaps between theirs. */
const recordsSpanned = ({ first, count }: LogIndex): number =>
  first.reduce((most, start, user) => Math.max(most, start + count[user]), 0);

function wholeFile(index: LogIndex, descriptor: number): Records {
  const { first, width } = index;
  const values = new Float64Array(recordsSpanned(index) * width);
  readSync(descriptor, values, 0, values.byteLength, 0);
  closeSync(descriptor);
  return { values, find: (user, nth) => (first[user] + nth) * width };
}

function windowed({ first, count, width }: LogIndex, descriptor: number, budgetBytes: number): Records {
  const affordable = Math.floor(budgetBytes / (8 * width * first.length));
  const size = Math.min(MOST_RECORDS, Math.max(FEWEST_RECORDS, affordable));
  const values = new Float64Array(first.length * size * width);
  const starts = new Int32Array(first.length).fill(-size);
  openFiles.register(values, descriptor);
  const find = (user: number, nth: number): number => {
    if (nth < starts[user] || nth >= starts[user] + size) {
      // One record of overlap, because a search looks back by one.
      const start = (starts[user] = Math.max(0, nth - 1));
      const bytes = Math.min(size, count[user] - start) * width * 8;
      readSync(descriptor, values, user * size * width * 8, bytes, (first[user] + start) * width * 8);
    }
    return (user * size + nth - starts[user]) * width;
  };
  return { values, find };
}

interface ReplayOptions {
  loop?: boolean;
  budgetBytes?: number;
  /** The length of a step, for a log that was compiled for downloads or video. */
  finiteStepSlots?: number;
}

/** Takes over `descriptor`, which is closed once the log is no longer referred to. */
export function replayLog(
  index: LogIndex,
  descriptor: number,
  { loop = false, budgetBytes = WINDOWS_BYTES, finiteStepSlots }: ReplayOptions = {},
): RequestLog {
  const { log, count, past, width, hasCell, hasPosition, byClock } = index;
  const fits = recordsSpanned(index) * width * 8 <= budgetBytes;
  const { values, find } = fits ? wholeFile(index, descriptor) : windowed(index, descriptor, budgetBytes);
  const stepOf = (user: number, nth: number): number => values[find(user, nth) + width - 1];

  function request(user: number, nth: number): LoggedRequest {
    let at = find(user, nth);
    const found: LoggedRequest = { content: values[at] };
    if (hasCell && !Number.isNaN(values[++at])) found.cell = values[at];
    if (hasPosition && !Number.isNaN(values[++at])) [found.xM, found.yM] = [values[at], values[at + 1]];
    return found;
  }

  const cursors = past.slice();
  /** The user's first record at or after a step. It is nearly always the last one found, or the next. */
  function seek(user: number, step: number, timeOf = stepOf): number {
    let [low, high] = [past[user], count[user]];
    const cursor = cursors[user];
    if (cursor > low && timeOf(user, cursor - 1) >= step) high = cursor - 1;
    else low = cursor;
    for (let tries = 0; low < high; tries++) {
      const probe = tries < 2 ? low : (low + high) >>> 1;
      if (timeOf(user, probe) < step) low = probe + 1;
      else high = probe;
    }
    return (cursors[user] = low);
  }

  function arrivals(stepSlots: number): LoggedArrivals {
    const arrivalOf = (user: number, nth: number): number => values[find(user, nth) + width - 2];
    const replayed = past.reduce((rest, requests) => rest - requests, log.requestCount);
    return {
      meanPerSlot: byClock ? replayed / (log.steps * count.length) : 1 / stepSlots,
      madeBy(user, slot) {
        const own = count[user] - past[user];
        if (slot < 0 || own === 0) return 0;
        if (!byClock) {
          // Each user has a phase of its own, or all would ask at once.
          const made = Math.ceil((slot + 1) / stepSlots - ((user * GOLDEN_RATIO) % 1));
          return Math.max(0, loop ? made : Math.min(own, made));
        }
        const rounds = loop ? Math.floor(slot / log.steps) : 0;
        return rounds * own + seek(user, slot - rounds * log.steps + 1, arrivalOf) - past[user];
      },
      request(user, nth) {
        if (count[user] === 0) return undefined;
        const own = count[user] - past[user];
        const record = past[user] + (loop && nth >= 0 && own > 0 ? nth % own : nth);
        return request(user, Math.max(0, Math.min(count[user] - 1, record)));
      },
    };
  }

  return {
    ...log,
    ...(finiteStepSlots && { arrivals: arrivals(finiteStepSlots) }),
    requestAt(user, runStep) {
      const step = loop ? runStep % log.steps : runStep;
      const own = count[user] - past[user];
      if (step < 0 || !(own > 0)) return undefined;
      if (!byClock) return loop || step < own ? request(user, past[user] + (step % own)) : undefined;
      const nth = seek(user, step);
      return nth < count[user] && stepOf(user, nth) === step ? request(user, nth) : undefined;
    },
    eachPastRequest(onRecord) {
      past.forEach((requests, user) => {
        for (let nth = 0; nth < requests; nth++)
          onRecord(user, byClock ? stepOf(user, nth) : nth - requests, request(user, nth));
      });
    },
  };
}
