// Bands and airtime with names in place of indexes.
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { widthFault } from './band-violations.js';
import type { MeasuredProblem } from './bands.js';
import { carrierBlocks, groupBlocks, isBoundary } from './block-groups.js';
import { between, list, mismatch, number, object, show } from './fields.js';
import type { Allocation, Band, BandPlan, DeliveryProblem } from './problem.js';

export interface SlotBand {
  resourceBlocks: number;
  /** The cells that transmit on it. */
  cells: string[];
}

/** An allocation without bands is one band, the whole carrier, with every cell on. */
export function toSlotBands(
  problem: DeliveryProblem,
  { bandPlan, resourceBlocks }: Allocation,
): { bands: SlotBand[]; airtimeOf(user: number): number[] } {
  if (!bandPlan) {
    const carrier = carrierBlocks(problem);
    return {
      bands: carrier > 0 ? [{ resourceBlocks: carrier, cells: [...problem.cellIds] }] : [],
      airtimeOf: (user) => [resourceBlocks[user] / carrier],
    };
  }
  const count = bandPlan.bands.length;
  return {
    bands: bandPlan.bands.map((band) => ({
      resourceBlocks: band.resourceBlocks,
      cells: problem.cellIds.filter((_, cell) => band.transmits[cell]),
    })),
    airtimeOf: (user) => Array.from(bandPlan.airtime.subarray(user * count, (user + 1) * count)),
  };
}

/** Whether these only say that all cells are on and users have whole RBs, as `toSlotBands` does. */
export function restatesBlocks(problem: DeliveryProblem, bands: unknown, grants: unknown): boolean {
  if (!Array.isArray(bands) || !Array.isArray(grants) || bands.length > 1) return false;
  if (bands.length === 0) return grants.every((grant?: { airtime?: number[] }) => !grant?.airtime?.length);
  const {
    resourceBlocks: width = 0,
    cells,
    firstBlock,
  } = (bands[0] ?? {}) as SlotBand & { firstBlock?: number };
  const on = new Set(Array.isArray(cells) ? cells : []);
  const allOn = on.size === problem.cellCount && problem.cellIds.every((id) => on.has(id));
  const whole = (share: number): boolean => share <= 1 && share === Math.round(share * width) / width;
  const inBlocks = (grant?: { resourceBlocks?: number; airtime?: number[] }): boolean =>
    !!grant?.resourceBlocks && (!grant.airtime?.length || whole(grant.airtime[0]));
  return allOn && !firstBlock && width <= carrierBlocks(problem) && grants.every(inBlocks);
}

interface PlacedBand extends Band {
  /** In the list that was read. */
  index: number;
  firstBlock: number;
}

/**
 * Throws InputError for bands or airtime that a plan cannot hold; `findViolations` checks the rest. The
 * grants' users must be known. A gap between bands becomes a band on which all that can are silent.
 */
export function readBandPlan(
  problem: MeasuredProblem,
  listed: unknown,
  grants: readonly { user: string; airtime?: unknown }[],
): BandPlan {
  const placed = readBands(problem, listed).sort((a, b) => a.firstBlock - b.firstBlock);
  const bands: Band[] = [];
  const position: number[] = [];
  let end = 0;
  const add = ({ resourceBlocks, transmits }: Band): number => {
    problem.resourceBlocks.forEach((blocks, cell) => {
      if (!problem.powers.canMute[cell] && blocks > end) transmits[cell] = 1;
    });
    end += resourceBlocks;
    return bands.push({ resourceBlocks, transmits }) - 1;
  };
  placed.forEach((band, i) => {
    const { index, firstBlock } = band;
    if (firstBlock < end) {
      const other = `bands[${placed[i - 1].index}], which ends with block ${end - 1}`;
      throw new InputError(`bands[${index}]: it starts at block ${firstBlock}, and so overlaps ${other}`);
    }
    if (firstBlock > end)
      add({ resourceBlocks: firstBlock - end, transmits: new Uint8Array(problem.cellCount) });
    position[index] = add(band);
  });
  list(bands, 'bands, with the gaps between them', LIMITS.bands);

  const userIndex = new Map(problem.userIds.map((id, user) => [id, user]));
  const airtime = new Float64Array(problem.userCount * bands.length);
  grants.forEach((grant, index) => {
    const place = `grants[${index}].airtime`;
    const shares = list(grant.airtime, place, Infinity);
    if (shares.length !== placed.length)
      throw new InputError(`${place}: ${shares.length} shares for ${placed.length} bands; give one for each`);
    for (const [band, share] of shares.entries()) {
      between(share, `${place}[${band}]`, 0, 1);
      airtime[userIndex.get(grant.user)! * bands.length + position[band]] = share as number;
    }
  });
  return { bands, airtime };
}

function readBands(problem: DeliveryProblem, listed: unknown): PlacedBand[] {
  const cellIndex = new Map<unknown, number>(problem.cellIds.map((id, cell) => [id, cell]));
  const carrier = carrierBlocks(problem);
  let end = 0;
  return Array.from(list(listed, 'bands', LIMITS.bands), (entry, index) => {
    const place = `bands[${index}]`;
    const band = object(entry, place, ['resourceBlocks', 'cells', 'firstBlock']);
    const [firstBlock, resourceBlocks] = [band.firstBlock ?? end, band.resourceBlocks] as number[];
    number(resourceBlocks, `${place}.resourceBlocks`, LIMITS.resourceBlocks, true);
    number(firstBlock, `${place}.firstBlock`, LIMITS.resourceBlocks, true);
    if (!isBoundary(problem, firstBlock))
      throw mismatch(firstBlock, `${place}.firstBlock`, `a multiple of ${groupBlocks(carrier)}`);
    const fault = widthFault(problem, firstBlock, resourceBlocks);
    if (fault) throw new InputError(`${place}: it ${fault}`);
    end = firstBlock + resourceBlocks;
    const transmits = new Uint8Array(problem.cellCount);
    for (const [i, id] of list(band.cells, `${place}.cells`, LIMITS.cells).entries()) {
      if (!cellIndex.has(id)) throw new InputError(`${place}.cells[${i}]: unknown cell ${show(id)}`);
      transmits[cellIndex.get(id)!] = 1;
    }
    return { index, firstBlock, resourceBlocks, transmits };
  });
}
