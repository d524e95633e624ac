// The keys of a radio that follow from its others. Scenarios and slots both leave them out.
import { LIMITS } from '../../limits.js';
import type { LinkSettings } from '../settings.js';

/** An RB is 180 kHz, and a tenth of an LTE carrier is left free at its edges. */
const BLOCKS_PER_MHZ = 5;
/** LTE's narrowest carrier leaves more free. */
const NARROWEST = { bandwidthMHz: 1.4, resourceBlocks: 6 };

type GivenRadio = Partial<
  Pick<LinkSettings, 'preset' | 'interferenceFactor' | 'bandwidthMHz' | 'resourceBlocks'>
>;

/** Only the paper's radio has an interference factor. */
export function presetOf({ preset, interferenceFactor }: GivenRadio): 'paper' | 'lte' {
  return preset ?? (interferenceFactor === undefined ? 'lte' : 'paper');
}

function blocksIn(bandwidthMHz: number): number {
  if (bandwidthMHz === NARROWEST.bandwidthMHz) return NARROWEST.resourceBlocks;
  return Math.floor(bandwidthMHz * BLOCKS_PER_MHZ + 1e-9);
}

function bandwidthOf(resourceBlocks: number): number {
  if (resourceBlocks === NARROWEST.resourceBlocks) return NARROWEST.bandwidthMHz;
  const bandwidthMHz = resourceBlocks / BLOCKS_PER_MHZ;
  // Seven blocks would otherwise have the bandwidth that stands for six.
  return bandwidthMHz === NARROWEST.bandwidthMHz ? 1.5 : bandwidthMHz;
}

/** Under `lte`, the one of the bandwidth and its blocks that is left out. `carrierFault` must have found nothing. */
export function impliedCarrier(radio: GivenRadio): GivenRadio {
  const { bandwidthMHz, resourceBlocks } = radio;
  if (presetOf(radio) !== 'lte') return {};
  if (bandwidthMHz !== undefined) return { resourceBlocks: blocksIn(bandwidthMHz) };
  return resourceBlocks === undefined ? {} : { bandwidthMHz: bandwidthOf(resourceBlocks) };
}

/** What is wrong with `bandwidthMHz`. */
export function carrierFault(radio: GivenRadio): string | undefined {
  const { bandwidthMHz, resourceBlocks } = radio;
  if (presetOf(radio) !== 'lte' || bandwidthMHz === undefined) return undefined;
  const blocks = blocksIn(bandwidthMHz);
  const has = `an LTE carrier of ${bandwidthMHz} MHz has ${blocks} resource blocks`;
  if (blocks < 1 || blocks > LIMITS.resourceBlocks)
    return `${has}. Use ${bandwidthOf(1)} to ${bandwidthOf(LIMITS.resourceBlocks)} MHz.`;
  if (resourceBlocks === undefined || resourceBlocks === blocks) return undefined;
  return `${has}, but radio.resourceBlocks is ${resourceBlocks}, which takes ${bandwidthOf(resourceBlocks)} MHz. Give only one of the two.`;
}
