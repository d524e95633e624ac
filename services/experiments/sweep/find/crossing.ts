// Where a mean over seeds meets a target, given the values tried so far.
import { estimate } from '../statistics.js';

/** One value of the key. Each seed's slack is how far its figure is on the right side of the target. */
export interface Probe {
  value: number;
  slacks: (number | undefined)[];
}

const known = ({ slacks }: Pick<Probe, 'slacks'>): number[] => slacks.filter((slack) => slack !== undefined);
const meanSlack = (probe: Probe): number => estimate(known(probe)).mean;
const between = (from: number, to: number, share: number): number => from + share * (to - from);
/** Figures that are exactly on target, such as shares, may add up to a hair below it. */
const ROUNDING = 1e-12;

export const hasFigure = (probe: Probe): boolean => known(probe).length > 0;
export const holds = (probe: Probe): boolean => meanSlack(probe) >= -ROUNDING;

/** Whether the whole 95% interval of the mean says that the condition holds, or else that it fails. */
export function isSure(probe: Pick<Probe, 'slacks'>, holding: boolean): boolean {
  const { mean, margin = Infinity } = estimate(known(probe));
  return holding ? mean - margin >= -ROUNDING : mean + margin < -ROUNDING;
}

/** The place of the first probe that disagrees with the lowest, or -1. */
export const firstChange = (probes: Probe[]): number =>
  probes.findIndex((probe) => holds(probe) !== holds(probes[0]));

/** On the straight line between the probes on either side. */
export function crossingOf(probes: Probe[]): number | undefined {
  const change = firstChange(probes);
  if (change < 0) return undefined;
  const [below, above] = [probes[change - 1], probes[change]];
  const share = meanSlack(below) / (meanSlack(below) - meanSlack(above));
  return between(below.value, above.value, Math.min(1, Math.max(0, share)));
}

/**
 * An end of the crossing's interval: the nearest value to `inner` at which a t-test rejects the target, with each
 * seed's figure on a straight line to `sure`. Unlike a margin over a slope, this is right for a curve with a cliff.
 */
export function edgeOfDoubt(inner: Probe, sure: Probe): number {
  let [doubted, certain] = [0, 1];
  while (certain - doubted > 1e-9) {
    const share = (doubted + certain) / 2;
    const slacks = sure.slacks.map((slack, seed) =>
      slack === undefined ? undefined : between(inner.slacks[seed] ?? slack, slack, share),
    );
    if (isSure({ slacks }, holds(sure))) certain = share;
    else doubted = share;
  }
  return between(inner.value, sure.value, certain);
}

/** The factor by which the ratio of two crossings may be off, from a jackknife that leaves a seed out of both. */
export function ratioFactor(own: Probe[], base: Probe[]): number | undefined {
  const seeds = own[0].slacks.length;
  const without = (probes: Probe[], seed: number): number =>
    crossingOf(
      probes.map(({ value, slacks }) => ({ value, slacks: slacks.toSpliced(seed, 1) })).filter(hasFigure),
    ) ?? NaN;
  const logs = Array.from({ length: seeds }, (_, seed) => Math.log(without(own, seed) / without(base, seed)));
  const { margin = NaN } = estimate(logs);
  return Number.isFinite(margin) ? Math.exp((seeds - 1) * margin) : undefined;
}
