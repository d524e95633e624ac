// Every user's rate, buffer and queue over the latest slots, in bounded memory.
import { deliveriesOf, servedUsers } from '../../lib/figures/record.js';
import { idleIn } from '../../lib/figures/intakes.js';
import { CONSOLE_LIMITS, LIMITS } from '../../lib/limits.js';
import type { UserHistory } from './api.js';
import { rounded } from './figures.js';
import { experiencesIn, type ShownRecord } from './user-experience.js';

const [ASKS, WATCHES, STALLED, QUEUES] = [1, 2, 4, 8];

/** One slot, with a place in each column for each user's number. */
export interface UserColumns {
  slot: number;
  flags: Uint8Array;
  mbps: Float32Array;
  /** A viewer's buffer in ms, or else the queue in files. */
  level: Float32Array;
}

export class UserHistories {
  private readonly numbers = new Map<string, number>();
  /** The first that was added is the first to go. */
  private readonly kept = new Map<number, UserColumns>();
  private points = 0;

  /** How many slots fit. */
  get capacity(): number {
    const fitting = Math.floor(CONSOLE_LIMITS.userPoints / Math.max(1, this.numbers.size));
    return Math.max(1, Math.min(CONSOLE_LIMITS.chartPoints, fitting));
  }

  get(key: number): UserColumns | undefined {
    return this.kept.get(key);
  }

  /** Earliest first, where slots were added in order. */
  upTo(slot: number): UserColumns[] {
    return [...this.kept.values()].filter((columns) => columns.slot <= slot);
  }

  add(key: number, record: ShownRecord): UserColumns {
    const columns = this.columnsOf(record);
    this.kept.set(key, columns);
    this.points += columns.flags.length;
    for (const [oldKey, { flags }] of this.kept) {
      if (this.kept.size <= CONSOLE_LIMITS.chartPoints && this.points <= CONSOLE_LIMITS.userPoints) break;
      this.kept.delete(oldKey);
      this.points -= flags.length;
    }
    return columns;
  }

  /** Undefined for a user that no slot has named. */
  of(user: string, slots: UserColumns[]): Omit<UserHistory, 'className'> | undefined {
    const at = this.numbers.get(user);
    if (at === undefined) return undefined;
    const column = (flag: number, name: 'mbps' | 'level'): (number | null)[] =>
      slots.map((columns) => (columns.flags[at] & flag ? rounded(columns[name][at]) : null));
    return {
      slot: slots.map(({ slot }) => slot),
      mbps: column(ASKS, 'mbps'),
      bufferMs: column(WATCHES, 'level'),
      queueFiles: column(QUEUES, 'level'),
      stalled: slots.map(({ flags }) => (flags[at] & STALLED) > 0),
    };
  }

  private columnsOf(record: ShownRecord): UserColumns {
    const [served, experiences, idle] = [servedUsers(record), experiencesIn(record), idleIn(record.outcomes)];
    const asking: number[] = [];
    const ask = (user: string): unknown => idle.has(user) || asking.push(this.numberOf(user));
    for (const outcome of record.outcomes) for (const { user } of deliveriesOf(outcome)) ask(user);
    for (const user of record.ungranted ?? []) ask(user);
    const experienced = Array.from(experiences.keys(), (user) => this.numberOf(user));
    const { size } = this.numbers;
    const [flags, mbps, level] = [new Uint8Array(size), new Float32Array(size), new Float32Array(size)];
    for (const at of asking) flags[at] = ASKS;
    for (const [user, { delivery }] of served) mbps[this.numberOf(user)] = delivery.mbps;
    [...experiences.values()].forEach(({ content, bufferMs, queueFiles, stalled }, index) => {
      const at = experienced[index];
      const kind = bufferMs !== null ? WATCHES : queueFiles !== null ? QUEUES : 0;
      flags[at] |= kind | (content ? ASKS : 0) | (stalled ? STALLED : 0);
      level[at] = bufferMs ?? queueFiles ?? 0;
    });
    return { slot: record.slot, flags, mbps, level };
  }

  /** A testbed's clients name themselves. Past the limit they get -1, at which a typed array stores nothing. */
  private numberOf(user: string): number {
    const { numbers } = this;
    if (!numbers.has(user) && numbers.size < LIMITS.users) numbers.set(user, numbers.size);
    return numbers.get(user) ?? -1;
  }
}
