// Who transmits on which resource blocks.
import type { SlotRecord } from '../../lib/figures/record.js';
import type { BandState, CellState } from '../../lib/figures/types.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { BlockRun } from './api.js';

/** The zone of each cell that was sent a grant. */
export function grantingZones({ summaries }: SlotRecord): Map<string, string> {
  return new Map(summaries.flatMap(({ zone, cells }) => cells.map(({ cell }) => [cell, zone])));
}

/** With bands, a delivery's `resourceBlocks` is rounded up to a whole one, so a cell's may add up to more than it transmits on. */
export function usedBlocksOf(
  { airtime, resourceBlocks }: wire.Delivery,
  bands: readonly BandState[],
): number {
  if (airtime.length === 0 || airtime.length !== bands.length) return resourceBlocks;
  return sum(bands, (band, index) => band.resourceBlocks * airtime[index]);
}

/** `bands` are those of the cell's zone. A cell in fallback never heard them, and so is always on. */
export function transmittedRuns(
  { id, state, resourceBlocks: width }: CellState,
  bands: readonly BandState[],
): BlockRun[] | null {
  if (state === 'silent') return null;
  if (state === 'down') return [];
  if (state === 'fallback' || bands.length === 0) return [{ firstBlock: 0, resourceBlocks: width }];
  const runs: BlockRun[] = [];
  for (const { firstBlock, resourceBlocks: bandWidth, muted } of bands) {
    const resourceBlocks = Math.min(bandWidth, width - firstBlock);
    if (resourceBlocks <= 0 || muted.includes(id)) continue;
    const last = runs.at(-1);
    if (last && last.firstBlock + last.resourceBlocks === firstBlock) last.resourceBlocks += resourceBlocks;
    else runs.push({ firstBlock, resourceBlocks });
  }
  return runs;
}
