// How rates, download times and SINRs are spread. Values keep three digits, so memory does not follow their number.
import { sinrsIn } from '../../../lib/figures/sinr.js';
import type { SlotRecord } from '../../../lib/figures/record.js';
import { Spread } from '../../../lib/figures/spread.js';
import type { Totals } from '../../../lib/figures/totals.js';
import type { World } from '../../../lib/model/world/types.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';

/** By their names in CSV. An axis has `perUnit` of the CSV's unit in its own. */
export const DISTRIBUTIONS = {
  user_mbps: {
    title: "Users' rates",
    axis: 'Mean rate of a user (Mbit/s)',
    of: 'users',
    log: true,
    perUnit: 1,
  },
  download_ms: {
    title: 'Download times',
    axis: 'Download time (s)',
    of: 'downloads',
    log: true,
    perUnit: 1000,
  },
  sinr_db: { title: 'SINR', axis: 'SINR on the granted blocks (dB)', of: 'requests', log: false, perUnit: 1 },
};
export type DistributionName = keyof typeof DISTRIBUTIONS;
export const DISTRIBUTION_NAMES = Object.keys(DISTRIBUTIONS) as DistributionName[];

/** Each value and how often it came, as a trial's thread sends them. */
export type Samples = Record<DistributionName, [value: number, times: number][]>;

const DIGITS = 3;
const PERCENTS = Array.from({ length: 101 }, (_, percent) => percent);

/** Of one trial, or pooled over seeds. */
export class Distributions {
  private readonly spreads: Record<DistributionName, Spread> = {
    user_mbps: new Spread(DIGITS),
    download_ms: new Spread(DIGITS),
    sinr_db: new Spread(DIGITS),
  };

  /** A request that was granted no block counts below every SINR. */
  addSlot(settings: Settings, world: World, record: SlotRecord, requests: number): void {
    const sinrs = sinrsIn(settings, record, (user) => world.trueLinks(world.emulatedUser(user), record.slot));
    for (const db of sinrs.values()) if (db !== undefined) this.spreads.sinr_db.add(Math.round(10 * db) / 10);
    if (requests > sinrs.size) this.spreads.sinr_db.add(-Infinity, requests - sinrs.size);
  }

  /** Ends a trial. Rates and times are the very ones behind `p5Mbps` and `downloadMs`. */
  samplesWith(totals: Totals): Samples {
    for (const mbps of totals.userMbps()) this.spreads.user_mbps.add(mbps);
    for (const [ms, times] of totals.spreadOf('downloadMs').entries())
      this.spreads.download_ms.add(ms, times);
    return Object.fromEntries(
      DISTRIBUTION_NAMES.map((name) => [name, this.spreads[name].entries()]),
    ) as Samples;
  }

  include(samples: Samples): void {
    for (const name of DISTRIBUTION_NAMES)
      for (const [value, times] of samples[name]) this.spreads[name].add(value, times);
  }

  /** At each whole percent, the least value that so large a share does not exceed. Empty with no samples. */
  curve(name: DistributionName): [value: number, share: number][] {
    const values = this.spreads[name].percentiles(PERCENTS);
    return Number.isNaN(values[0]) ? [] : values.map((value, percent) => [value, percent / 100]);
  }
}
