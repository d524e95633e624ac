import { OVERLOAD } from '../../lib/limits.js';
import type { Faults } from '../../lib/protocol/faults.js';
import type { Clock } from '../../lib/runtime/clock.js';
import { throttledWarn, type Log } from '../../lib/runtime/log.js';

/** Rounds down, so that the slowest of a few never decides. */
function quantile(values: number[], share: number): number {
  return values.sort((a, b) => a - b)[Math.floor((values.length - 1) * share)] ?? 0;
}

/**
 * How many slots one round covers: 1, unless the zone cannot keep its slots. It is judged in windows of
 * time, by when reports arrive, so the backlog of one stall spoils only one window.
 */
export class OverloadControl {
  slots = 1;
  private readonly openedMs = new Map<number, number>();
  private window = { startMs: 0, rounds: 0, lagsMs: new Map<number, number[]>(), workMs: [] as number[] };
  /** What each window needed, in the present run of windows that overran, and of those that did not. */
  private overrunsMs: number[] = [];
  private fitsMs: number[] = [];
  private recentMs: number[] = [];
  /** Windows that must fit before a shorter round is tried. It doubles when a try fails. */
  private patience: number = OVERLOAD.windows;
  private shortened = false;
  /** Windows too slow for the scenario's slot, since that last held for long. */
  private slowWindows = 0;
  private readonly action: string;
  private readonly warn: Log['warn'];

  constructor(
    private readonly context: { clock: Clock; log: Log },
    private readonly faults: Faults,
    private readonly slotMs: number,
    private readonly reportDeadlineShare: number,
  ) {
    this.action = `keep slots of ${slotMs} ms`;
    this.warn = throttledWarn(context.log, context.clock);
  }

  /** A round opens now. Returns its length in ms. */
  open(slot: number): number {
    const nowMs = this.context.clock.nowMs();
    const { startMs, rounds } = this.window;
    // A longer round is evidence enough, and several would be slow to correct.
    const due = (rounds >= OVERLOAD.windowRounds || this.slots > 1) && nowMs - startMs >= OVERLOAD.windowMs;
    if (due) this.judge();
    if (due || rounds === 0) this.window = { startMs: nowMs, rounds: 0, lagsMs: new Map(), workMs: [] };
    this.window.rounds++;
    this.openedMs.set(slot, nowMs);
    if (this.openedMs.size > OVERLOAD.timedRounds) this.openedMs.delete(this.openedMs.keys().next().value!);
    return this.slots * this.slotMs;
  }

  /** In time or not. */
  onReport(cell: number, slot: number): void {
    const openedMs = this.openedMs.get(slot);
    if (openedMs === undefined) return;
    const { lagsMs } = this.window;
    if (!lagsMs.has(cell)) lagsMs.set(cell, []);
    lagsMs.get(cell)!.push(this.context.clock.nowMs() - openedMs);
  }

  /** The scheduler's own time to solve and grant, without any wait for a controller. */
  onWork(workMs: number): void {
    this.window.workMs.push(workMs);
  }

  close(): void {
    this.faults.clear(this.action);
  }

  private judge(): void {
    const { lagsMs, workMs } = this.window;
    const usualLagsMs = Array.from(lagsMs.values(), (lags) => quantile(lags, 0.5));
    const lagMs = quantile(usualLagsMs, OVERLOAD.cellShare);
    const solveMs = quantile(workMs, 0.5);
    const needMs = Math.max(lagMs / this.reportDeadlineShare, lagMs + solveMs);
    this.recentMs = [...this.recentMs, needMs].slice(-OVERLOAD.windows);
    if (needMs > this.slotMs) this.slowWindows++;
    if (needMs > this.slots * this.slotMs) this.overran(needMs);
    else {
      // Silence does not show that the cells have caught up.
      if (lagsMs.size > 0) this.overrunsMs = [];
      this.fitted(needMs);
    }
    if (this.slots === 1) this.close();
    else if (lagsMs.size > 0 && this.slowWindows >= OVERLOAD.windowsToTell) this.tell(lagMs, solveMs);
  }

  private overran(needMs: number): void {
    this.fitsMs = [];
    if (this.overrunsMs.push(needMs) < OVERLOAD.windows) return;
    if (this.shortened) this.patience = Math.min(2 * this.patience, OVERLOAD.mostWindows);
    this.change(this.slotsFor(Math.min(...this.overrunsMs)));
  }

  private fitted(needMs: number): void {
    if (this.fitsMs.push(needMs) > OVERLOAD.mostWindows) {
      this.fitsMs.shift();
      [this.patience, this.shortened] = [OVERLOAD.windows, false];
    }
    if (this.slots === 1 && this.fitsMs.length >= OVERLOAD.windowsToTell) this.slowWindows = 0;
    if (this.fitsMs.length < this.patience) return;
    const mostMs = Math.max(...this.fitsMs.slice(-this.patience));
    const slots = mostMs <= this.slotMs ? 1 : this.slotsFor(mostMs);
    if (slots < this.slots) this.change(slots);
  }

  private slotsFor(needMs: number): number {
    const most = Math.min(OVERLOAD.slotsPerRound, Math.floor(OVERLOAD.longestRoundMs / this.slotMs));
    return Math.max(1, Math.min(Math.ceil((OVERLOAD.headroom * needMs) / this.slotMs), most));
  }

  private change(slots: number): void {
    this.shortened = slots < this.slots;
    this.slots = slots;
    [this.overrunsMs, this.fitsMs] = [[], []];
    this.context.log.info({ roundMs: slots * this.slotMs }, 'changing the time between grants');
  }

  private tell(lagMs: number, solveMs: number): void {
    const roundMs = this.slots * this.slotMs;
    const needMs = Math.max(...this.recentMs);
    // Times that would fit a slot which has failed say too little; the present round is known to hold.
    const slots = needMs > this.slotMs ? Math.ceil((OVERLOAD.headroom * needMs) / this.slotMs) : this.slots;
    const holdingSlotMs = slots * this.slotMs;
    const cause =
      `reports take ${Math.ceil(lagMs)} ms and solving ${Math.ceil(solveMs)} ms, so it grants every ` +
      `${roundMs} ms and misses the slots between. Set slotMs to ${holdingSlotMs}`;
    this.faults.raise('overload', this.action, cause, Infinity);
    if (this.faults.current().some(({ kind }) => kind === 'overload'))
      this.warn({ cause, holdingSlotMs }, `overloaded: cannot ${this.action}`);
  }
}
