// The grants that a check sends, and what a driver should then deliver.
import type { MutedBand } from '../../../lib/model/radio/true-rate.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';
import { sum } from '../../../lib/numeric/sum.js';
import type { SlotGrant } from '../radio.js';
import { CARRIER, type Findings, type Line } from './findings.js';

export const CONTENT = 'driver-check';
/** Low enough for any usable link. */
const GRANTED_MBPS = 2;
/** Delivery is plausible within this factor of the grant. Bits for bytes is a factor of 8. */
const PLAUSIBLE_FACTOR = 2;

/** The carrier in equal bands, each with the cells that are muted on it. */
export const equalBands = (...muted: string[][]): MutedBand[] =>
  muted.map((cells) => ({ resourceBlocks: CARRIER.resourceBlocks / muted.length, muted: cells }));

/** Shares the cell's unmuted blocks equally among the users. */
export function equalGrant(
  cell: string,
  timing: { slot: number; slotMs: number },
  users: string[],
  bands: MutedBand[] = [],
): SlotGrant {
  const open = bands.map(({ muted }) => !muted.includes(cell));
  const openShare = bands.length > 0 ? open.filter(Boolean).length / bands.length : 1;
  const share = {
    content: CONTENT,
    resourceBlocks: Math.floor((openShare * CARRIER.resourceBlocks) / users.length),
    mbps: openShare > 0 ? GRANTED_MBPS : 0,
    mbpsPerRb: 0,
    hit: true,
    airtime: bands.length > 0 ? open.map((isOpen) => Number(isOpen) / users.length) : undefined,
  };
  return { ...timing, fallback: false, bands, users: users.map((user) => ({ user, ...share })) };
}

export const grantedBytes = ({ slotMs, users }: SlotGrant, only?: string): number =>
  sum(users, ({ user, mbps }) =>
    only === undefined || user === only ? mbps * slotMs * BYTES_PER_MBPS_MS : 0,
  );

/** Totals over some slots. `line` is the last `delivered` line among them. */
export interface Volume {
  granted: number;
  delivered: number;
  line?: Line;
}

export const isShort = ({ granted, delivered }: Volume): boolean => delivered < granted / PLAUSIBLE_FACTOR;

export const volumeText = ({ granted, delivered }: Volume): string =>
  `${Math.round(delivered)} bytes arrived of ${Math.round(granted)} granted`;

/** `shortfall` is how bad too few bytes are, which depends on whether the link is known to be good. */
export function checkVolume(findings: Findings, volume: Volume, shortfall: 'warn' | 'fail'): void {
  const { granted, delivered, line } = volume;
  const text = volumeText(volume);
  if (delivered > granted * PLAUSIBLE_FACTOR)
    findings.add(
      'delivered',
      'warn',
      `${text}, and the excess is ignored. Is "bytes" in bits, or a running total?`,
      line,
    );
  else if (isShort(volume)) findings.add('delivered', shortfall, `only ${text}`, line);
  else findings.pass('delivered', text);
}

export function checkSilence(findings: Findings, { delivered, line }: Volume): void {
  if (delivered > 0)
    findings.add('mute', 'fail', 'bytes arrived from a cell that was muted on every band', line);
}
