// What a leading traffic service has heard of the cells.
import { LIMITS, TIMING } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer, type Clock } from '../../lib/runtime/clock.js';

export class CellRoll {
  /** Each cell's last slot, or -1 before its first. */
  private readonly slots = new Map<string, { slot: number; heardMs: number }>();
  /** By cell, the demand that it had when we first heard its presence. */
  private readonly inherited = new Map<string, wire.DemandState | null>();
  private awaited = new Set<string>();
  private readonly patience: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly gaveUp: () => void,
  ) {
    this.patience = new Timer(clock);
  }

  /** Some cells have yet to say what they sent while we could not hear them. */
  get isCalling(): boolean {
    return this.awaited.size > 0;
  }

  call(cells: Iterable<string>): void {
    this.awaited = new Set(cells);
    this.patience.set(TIMING.resendMs, () => {
      if (!this.isCalling) return;
      this.awaited.clear();
      this.gaveUp();
    });
  }

  /** In lockstep, and before its first slot, no outcome need follow. */
  onPresence({ name, slot, state, demand }: wire.Presence, lockstep: boolean): void {
    if (!this.note(name, slot ?? -1)) return;
    if (!this.inherited.has(name)) this.inherited.set(name, demand);
    if (state === 'stopped' || state === 'refused') this.slots.delete(name);
    if (lockstep || slot === null || !this.slots.has(name)) this.awaited.delete(name);
  }

  onOutcome({ cell, epoch, slot }: wire.Outcome): void {
    this.note(cell, epoch > 0 ? slot : -1);
    if (this.inherited.has(cell)) this.awaited.delete(cell);
  }

  /** Those that have served this slot or a later one. */
  reaching(slot: number): string[] {
    return [...this.slots].filter(([, cell]) => cell.slot >= slot).map(([id]) => id);
  }

  /** Whether some cells are alive, and none of them has got past this slot. */
  areAtOrBefore(slot: number): boolean {
    const sinceMs = this.clock.nowMs() - TIMING.presenceTimeoutMs;
    const alive = [...this.slots.values()].filter(({ heardMs }) => heardMs >= sinceMs);
    return alive.length > 0 && alive.every((cell) => cell.slot <= slot);
  }

  /** The last slot for which a leader of this epoch or later is known to have sent demand. */
  lastDemandedSlot(fromEpoch: number): number | undefined {
    let last: number | undefined;
    for (const demand of this.inherited.values())
      if (demand && demand.epoch >= fromEpoch) last = Math.max(last ?? 0, demand.slot);
    return last;
  }

  close(): void {
    this.patience.clear();
  }

  private note(cell: string, slot: number): boolean {
    if (!this.slots.has(cell) && Math.max(this.slots.size, this.inherited.size) >= 2 * LIMITS.cells)
      return false;
    this.slots.set(cell, { slot, heardMs: this.clock.nowMs() });
    return true;
  }
}
