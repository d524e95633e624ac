// Keeps some of a log's users. The contents and the log's length stay, so only the load changes.
import { STREAM } from '../model/world/streams.js';
import { hash32, permuteFirst } from '../numeric/random.js';
import { sum } from '../numeric/sum.js';
import type { LogIndex } from './log-replay.js';

/** The first `users` of one shuffle, so at one seed a smaller sample is part of a larger one. */
export function sampleLog(index: LogIndex, users: number, seed: number): LogIndex {
  const { log, first, count, past } = index;
  // The last argument sets it apart from the shuffles that deal a trace.
  const kept = [...permuteFirst(users, log.userIds.length, hash32(seed, STREAM.deal, 0, 1)).sort()];
  const ofKept = (values: Uint32Array): Uint32Array => Uint32Array.from(kept, (user) => values[user]);
  return {
    ...index,
    log: {
      ...log,
      userIds: kept.map((user) => log.userIds[user]),
      requestCount: sum(kept, (user) => count[user]),
    },
    first: ofKept(first),
    count: ofKept(count),
    past: ofKept(past),
  };
}
