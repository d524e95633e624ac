import { sum } from '../../../lib/numeric/sum.js';

/** A mean over seeds, and half the width of its 95% confidence interval. One seed gives no interval. */
export interface Estimate {
  mean: number;
  margin?: number;
}

const ERROR_SHARE = 0.05;

/** The chance that Student's t is further from 0 than `t`: the finite series for whole degrees of freedom. */
function tTails(t: number, freedom: number): number {
  const angle = Math.atan(Math.abs(t) / Math.sqrt(freedom));
  const [cos, odd] = [Math.cos(angle), freedom % 2];
  let series = 0;
  for (let power = odd, term = cos ** odd; power < freedom - 1; power += 2) {
    series += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  const within = odd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
  return Math.max(0, 1 - within);
}

const quantiles = new Map<number, number>();

function tQuantile(freedom: number): number {
  if (!quantiles.has(freedom)) {
    let [low, high] = [0, 13];
    while (high - low > 1e-10) {
      const middle = (low + high) / 2;
      if (tTails(middle, freedom) > ERROR_SHARE) low = middle;
      else high = middle;
    }
    quantiles.set(freedom, high);
  }
  return quantiles.get(freedom)!;
}

export function estimate(samples: number[]): Estimate {
  const count = samples.length;
  const mean = sum(samples, (sample) => sample) / count;
  if (count < 2) return { mean };
  const variance = sum(samples, (sample) => (sample - mean) ** 2) / (count - 1);
  return { mean, margin: tQuantile(count - 1) * Math.sqrt(variance / count) };
}

/** Of the two-sided t-test that the true mean is 0. It is under 0.05 just when the interval leaves 0 out. */
export function pValue({ mean, margin }: Estimate, count: number): number | undefined {
  if (margin === undefined) return undefined;
  return mean === 0 ? 1 : tTails((mean / margin) * tQuantile(count - 1), count - 1);
}
