import { createHistogram } from 'node:perf_hooks';
import type { wire } from '../protocol/messages.js';
import type { FigureName } from '../scenario/schema/figure-names.js';
import { COUNTS, countsOf, isTestbed, utilityOf, type Counts } from './counts.js';
import { FIGURES, figuresIn, timesOf, valueOf, type FigureKey } from './registry.js';
import type { Figures } from './types.js';

const PERCENTILES = ['p50', 'p99'];
const TIMED = figuresIn('result', true).filter((key) => FIGURES[key].unit === 'ms');

/** Adds slots up, in constant memory. */
export class Totals {
  readonly counts = countsOf(() => 0);
  private readonly microseconds = new Map<string, ReturnType<typeof createHistogram>>();

  add(slot: Counts, downloads: wire.Download[] = []): void {
    for (const [name] of COUNTS) this.counts[name] += slot[name];
    for (const key of TIMED) {
      for (const ms of timesOf(key, slot, downloads)) {
        if (!this.microseconds.has(key)) this.microseconds.set(key, createHistogram());
        this.microseconds.get(key)!.record(Math.min(Math.max(1, Math.round(ms * 1000)), 2 ** 40));
      }
    }
  }

  /** Slots of which nothing was heard. They are missed and unproven, and each had `requests` that went unserved. */
  skip(slots: number, requests = 0): void {
    const { counts } = this;
    for (const name of ['slots', 'missed', 'unproven'] as const) counts[name] += slots;
    counts.users += slots * requests;
    for (const name of ['utility', 'grantedUtility'] as const)
      counts[name] += utilityOf([], slots * requests);
  }

  /** A figure that has no meaning counts as 0. */
  value(name: FigureName | FigureKey): number {
    const [key, percentile] = name.split('.p');
    const histogram = this.microseconds.get(key);
    return histogram?.count ? histogram.percentile(+percentile) / 1000 : (valueOf(name, this.counts) ?? 0);
  }

  figures(): Figures {
    const entries = figuresIn('result', isTestbed(this.counts)).map((key) => {
      const counted = FIGURES[key].parts;
      const parts = TIMED.includes(key) ? PERCENTILES : counted && Object.keys(counted);
      const byPart = parts?.map((part) => [part, this.value(`${key}.${part}` as FigureName)]);
      return [key, byPart ? Object.fromEntries(byPart) : this.value(key)];
    });
    return { slots: this.counts.slots, ...Object.fromEntries(entries) };
  }
}
