// From received powers to a rate. The scheduler's belief and the emulated truth are each one of these.
import type { CurvePoint, LinkSettings } from '../settings.js';
import { dbmToMw } from './channel.js';

/** Mbit/s per RB at each whole dB from -5 to 21, as ns-3 3.37's LTE stack delivers it. */
const LTE_MBPS_PER_RB = [
  0, 0.0267, 0.0452, 0.0456, 0.0722, 0.0722, 0.103, 0.103, 0.1411, 0.1411, 0.1584, 0.1584, 0.1985, 0.2546,
  0.2546, 0.2546, 0.3058, 0.3286, 0.3286, 0.3923, 0.3923, 0.4689, 0.5506, 0.5506, 0.6166, 0.7176, 0.7538,
];
const LTE = { curve: LTE_MBPS_PER_RB.map((rate, i): CurvePoint => [i - 5, rate]), controlFloorDb: -6 };

export interface LinkModel {
  noiseMw: number;
  /** The share of other transmitting cells' power that interferes. */
  interferenceFactor: number;
  /** A cell transmits only on the RBs that it uses. In the paper's model it is always on. */
  silentWhenIdle: boolean;
  /** Undefined for Shannon's rate. */
  curve?: readonly CurvePoint[];
  /** Undefined where any link that is heard is usable. */
  controlFloorDb?: number;
  /** Powers are over the whole carrier, across which they spread evenly. `totalMw` includes `signalMw`. */
  sinr(signalMw: number, totalMw: number): number;
  mbpsPerRb(sinr: number): number;
  /**
   * Control channels are never muted, so a link that is not the user's strongest must reach the floor with
   * every cell on. `allOnMw` is then what the user receives.
   */
  usable(signalMw: number, allOnMw: number, strongest: boolean): boolean;
}

/** Linear in dB between the points, nothing below the first, and level after the last. */
function interpolated(curve: readonly CurvePoint[]): (sinr: number) => number {
  const [sinrDb, rate] = [0, 1].map((column) => Float64Array.from(curve, (point) => point[column]));
  const last = curve.length - 1;
  return (sinr) => {
    const db = Math.log(sinr) * (10 / Math.LN10);
    if (!(db >= sinrDb[0])) return 0;
    if (db >= sinrDb[last]) return rate[last];
    let low = 0;
    for (let high = last; high - low > 1;) {
      const middle = (low + high) >> 1;
      if (sinrDb[middle] <= db) low = middle;
      else high = middle;
    }
    return rate[low] + ((rate[low + 1] - rate[low]) * (db - sinrDb[low])) / (sinrDb[low + 1] - sinrDb[low]);
  };
}

const models = new WeakMap<LinkSettings, LinkModel>();

/** The same settings object gives the same model, so settings must not be changed in place. */
export function linkModel(radio: LinkSettings): LinkModel {
  const known = models.get(radio);
  if (known) return known;
  const preset = radio.preset === 'lte' ? LTE : undefined;
  const curve = radio.linkCurve?.points ?? preset?.curve;
  const controlFloorDb = radio.controlFloorDb ?? preset?.controlFloorDb;
  const interferenceFactor = preset ? 1 : radio.interferenceFactor;
  const noiseMw = dbmToMw(radio.noiseDbmPerHz) * radio.bandwidthMHz * 1e6;
  const blockMHz = radio.bandwidthMHz / radio.resourceBlocks;
  const floorSinr = dbmToMw(controlFloorDb ?? -Infinity);
  const sinr: LinkModel['sinr'] = (signalMw, totalMw) =>
    signalMw / (noiseMw + interferenceFactor * Math.max(0, totalMw - signalMw));
  const model: LinkModel = {
    noiseMw,
    interferenceFactor,
    silentWhenIdle: preset !== undefined,
    curve,
    controlFloorDb,
    sinr,
    // Eq. 1, unless there is a curve.
    mbpsPerRb: curve ? interpolated(curve) : (ratio) => (blockMHz * Math.log1p(ratio)) / Math.LN2,
    usable: (signalMw, allOnMw, strongest) => strongest || sinr(signalMw, allOnMw) >= floorSinr,
  };
  models.set(radio, model);
  return model;
}

/** One RB's rate with every cell on: 0 for a link under the control floor. */
export function allOnMbpsPerRb(
  model: LinkModel,
  signalMw: number,
  allOnMw: number,
  strongest: boolean,
): number {
  return model.usable(signalMw, allOnMw, strongest) ? model.mbpsPerRb(model.sinr(signalMw, allOnMw)) : 0;
}

/** What is wrong with a link curve, and at which point. */
export function curveFault(points: readonly CurvePoint[]): { point: number; cause: string } | undefined {
  for (const [point, [sinrDb, mbpsPerRb]] of points.entries()) {
    const [lastDb, lastRate] = points[point - 1] ?? [-Infinity, 0];
    if (mbpsPerRb < 0) return { point, cause: `the rate ${mbpsPerRb} is below 0` };
    if (!(sinrDb > lastDb))
      return { point, cause: `the SINR must rise, but ${sinrDb} dB follows ${lastDb} dB` };
    if (!(mbpsPerRb >= lastRate))
      return { point, cause: `the curve must rise, but ${mbpsPerRb} Mbit/s per RB follows ${lastRate}` };
  }
  const rises = points.length >= 2 && points.at(-1)![1] > points[0][1];
  const cause = 'the curve must rise: give at least two points, the last with a higher rate than the first';
  return rises ? undefined : { point: Math.max(0, points.length - 1), cause };
}
