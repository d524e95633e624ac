import { isDeepStrictEqual } from 'node:util';
import type { CacheState, Held } from '../../lib/protocol/state/cache-state.js';
import type { Fence } from '../../lib/runtime/store/store.js';
import type { Fleet } from './fleet.js';

/** Keeps the store's `held` in step with the agents' acknowledgements. */
export class HeldWriter {
  private all = false;
  private mode: 'replace' | 'merge' = 'merge';

  constructor(
    private readonly state: CacheState,
    private readonly fence: Fence,
    private readonly fleet: Fleet,
  ) {}

  /** The next write covers every cell; with `replace`, it also clears those of another scenario. */
  rewrite(mode?: 'replace'): void {
    this.all = true;
    this.mode = mode ?? this.mode;
  }

  /** Mends what the store has lost, and clears the cells that are not among these. */
  async audit(cellIds: string[]): Promise<void> {
    const stored = await this.state.readHeld(this.fleet.heldBy(cellIds));
    const known = this.fleet.heldBy(cellIds);
    const right = new Map<string, Held>();
    for (const cell of cellIds) {
      const held = known.get(cell) ?? stored.get(cell);
      if (held) right.set(cell, held);
    }
    if (!isDeepStrictEqual(stored, right)) await this.state.writeHeld(this.fence, right, 'replace');
  }

  async write(): Promise<void> {
    const [held, mode] = [this.fleet.takeHeld(this.all), this.mode];
    if (held.size === 0) return;
    this.all = false;
    this.mode = 'merge';
    try {
      await this.state.writeHeld(this.fence, held, mode);
    } catch (error) {
      this.rewrite(mode === 'replace' ? mode : undefined);
      throw error;
    }
  }
}
