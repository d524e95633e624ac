import { Histogram, Registry } from 'prom-client';
import { COUNTS, isTestbed, type CountedSlot } from '../../lib/figures/counts.js';
import type { Family } from '../../lib/figures/metrics/families.js';
import { FIGURES, figuresIn, snakeCase, valueOf, type FigureKey } from '../../lib/figures/registry.js';
import type { TrafficKind } from '../../lib/scenario/schema/figure-names.js';
import { Totals } from '../../lib/figures/totals.js';

const SLOT_BUCKETS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5];
const DOWNLOAD_BUCKETS_SECONDS = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300];

/** What one slot adds to a time's histogram. A download is added once it has finished. */
function timesOf(key: FigureKey, { counts, groups }: CountedSlot): number[] {
  const { samples } = FIGURES[key];
  if (!samples) return [valueOf(key, counts)].filter((ms) => ms !== undefined);
  return groups.flatMap(({ usage: { ended } }) => {
    const downloads = ended.downloads.filter(({ finished }) => finished || key === 'waitMs');
    return samples({ ...ended, downloads }).map(([ms]) => ms);
  });
}

function histogramOf(key: FigureKey, registry: Registry): Histogram {
  const { label, samples } = FIGURES[key];
  return new Histogram({
    name: `cellhaul_${snakeCase(key.replace(/Ms$/, ''))}_seconds`,
    help: `${label}: the time ${samples ? 'of each one' : 'in each slot'}.`,
    buckets: samples ? DOWNLOAD_BUCKETS_SECONDS : SLOT_BUCKETS_SECONDS,
    registers: [registry],
  });
}

/** What has been heard since the console started: the registry's counters, and a histogram of each time. */
export class Counters {
  readonly histograms = new Registry();
  private readonly totals = new Totals();
  private readonly times = new Map<FigureKey, Histogram>();

  constructor(private kinds: TrafficKind[] = []) {
    this.addHistograms();
  }

  add(counted: CountedSlot, skippedSlots: number): void {
    this.totals.skip(skippedSlots);
    this.totals.add(counted.counts);
    if (isTestbed(counted.counts) && `${this.kinds}` !== `${this.totals.kinds}`) {
      this.kinds = this.totals.kinds;
      this.addHistograms();
    }
    for (const [key, histogram] of this.times)
      for (const ms of timesOf(key, counted)) histogram.observe(ms / 1000);
  }

  families(): Family[] {
    const { counts } = this.totals;
    return COUNTS.flatMap(([name, { counter, traffic }]): Family[] =>
      counter && (traffic?.some((kind) => this.kinds.includes(kind)) ?? true)
        ? [[...counter, [[counts[name]]]]]
        : [],
    );
  }

  private addHistograms(): void {
    for (const key of figuresIn('console', this.kinds))
      if (FIGURES[key].unit === 'ms' && !this.times.has(key))
        this.times.set(key, histogramOf(key, this.histograms));
  }
}
