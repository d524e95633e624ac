// One user in real time. It asks as soon as it wants to, and its slots serve only to bring arrivals and to count.
import { Timer, type Clock } from '../../lib/runtime/clock.js';
import type { Sent } from '../../lib/traffic/transfer.js';
import type { UserExperience } from '../../lib/traffic/user.js';
import type { Fetcher, Piece, Wish } from './fetcher.js';
import type { Habit } from './habits.js';

/** What one user saw of one slot. */
export interface UserSlot {
  user: string;
  slot: number;
  /** It had a request as the slot began. */
  requesting: boolean;
  received?: { content: string; cell: string; bytes: number; hitBytes: number; complete: boolean };
  /** In order, since several files may end in a slot. The last is of no time at all, and only says how things stand. */
  experiences: (UserExperience | undefined)[];
}

export interface ClientParts {
  user: string;
  habit: Habit;
  fetcher: Pick<Fetcher, 'fetch'>;
  clock: Clock;
  /** When its slot 0 begins, on that clock. */
  startMs: number;
  slotMs: number;
  slots: number;
  report(slot: UserSlot): void;
  fail(error: Error): void;
}

export class Client {
  /** Absent before its first slot and after its last. */
  private open?: UserSlot;
  /** Its habit knows of the time up to here, and not yet of `sent`. */
  private passedMs = 0;
  private sent?: Sent;
  private fetching?: { wish: Wish; abort: AbortController };
  private readonly timer: Timer;

  constructor(private readonly parts: ClientParts) {
    this.timer = new Timer(parts.clock);
  }

  start(): void {
    this.timer.set(-this.nowMs(), () => {
      this.openSlot(0);
      this.wake();
    });
  }

  close(): void {
    this.timer.clear();
    this.fetching?.abort.abort();
    this.open = this.fetching = undefined;
  }

  private nowMs(): number {
    return this.parts.clock.nowMs() - this.parts.startMs;
  }

  private wake(): void {
    const nowMs = this.catchUp();
    if (this.open && this.passedMs + (this.parts.habit.restMs?.() ?? Infinity) <= nowMs) this.actAt(nowMs);
    this.sleep();
  }

  private sleep(): void {
    if (!this.open) return;
    const { habit, slotMs } = this.parts;
    const dueMs = Math.min((this.open.slot + 1) * slotMs, this.passedMs + (habit.restMs?.() ?? Infinity));
    this.timer.set(Math.ceil(dueMs - this.nowMs()), () => this.wake());
  }

  /** Ends the slots that are over, and returns the time. */
  private catchUp(): number {
    const { slotMs, slots, report } = this.parts;
    // A timer may fire a moment early.
    const nowMs = Math.max(this.passedMs, this.nowMs());
    while (this.open && (this.open.slot + 1) * slotMs <= nowMs) {
      const ended = this.open;
      const endMs = (ended.slot + 1) * slotMs;
      this.passTo(endMs);
      // Once more, for the experience of no time.
      this.passTo(endMs);
      if (ended.slot + 1 < slots) this.openSlot(ended.slot + 1);
      else this.close();
      report(ended);
    }
    return nowMs;
  }

  private openSlot(slot: number): void {
    const { user, habit } = this.parts;
    this.open = { user, slot, requesting: false, experiences: [] };
    habit.open(slot);
    this.ask();
    this.open.requesting = this.fetching !== undefined;
  }

  private actAt(nowMs: number): void {
    this.passTo(nowMs);
    this.ask();
  }

  private passTo(toMs: number): void {
    const { slot, experiences } = this.open!;
    experiences.push(this.parts.habit.pass({ slot, fromMs: this.passedMs, toMs }, this.sent));
    [this.passedMs, this.sent] = [toMs, undefined];
  }

  private ask(): void {
    const { user, habit, fetcher, fail } = this.parts;
    const wish = habit.wish(this.open!.slot, this.passedMs);
    if (wish?.id === this.fetching?.wish.id) return;
    this.fetching?.abort.abort();
    const fetching = (this.fetching = wish && { wish, abort: new AbortController() });
    if (fetching)
      fetcher
        .fetch(user, fetching.wish, fetching.abort.signal, (piece) => this.take(fetching.wish, piece))
        .catch(fail);
  }

  private take(wish: Wish, { bytes, cell, hit, last }: Piece): void {
    const nowMs = this.catchUp();
    // It may have given the wish up meanwhile.
    if (wish !== this.fetching?.wish) return;
    // A resumed download may change from a hit to a miss.
    if (this.sent && this.sent.hit !== hit) this.passTo(nowMs);
    this.sent = { requestId: wish.id, cell, hit, bytes: bytes + (this.sent?.bytes ?? 0), backhaulDelayMs: 0 };
    const before = this.open!.received ?? { bytes: 0, hitBytes: 0, complete: false };
    this.open!.received = {
      content: wish.content,
      cell,
      bytes: before.bytes + bytes,
      hitBytes: before.hitBytes + (hit ? bytes : 0),
      complete: before.complete || last,
    };
    if (!last) return;
    [this.sent.lastByteMs, this.fetching] = [nowMs, undefined];
    this.actAt(nowMs);
    this.sleep();
  }
}
