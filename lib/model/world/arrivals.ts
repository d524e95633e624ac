import { uniform } from '../../numeric/random.js';
import { sum } from '../../numeric/sum.js';
import { episodeSeedOf, type ModelSettings } from '../settings.js';
import { BYTES_PER_MBPS_MS, type Traffic } from '../traffic.js';
import type { Classes } from './classes.js';
import type { Timeline } from './events.js';
import type { Mobility } from './mobility.js';
import type { Requests } from './requests.js';
import { STREAM } from './streams.js';
import type { FiniteRequests } from './types.js';

export class Arrivals implements FiniteRequests {
  /** The mean number of files that reach one user in a slot. */
  private readonly filesPerSlot = new Map<Traffic, number>();

  constructor(
    private readonly settings: ModelSettings,
    private readonly classes: Classes,
    private readonly requests: Requests,
    private readonly mobility: Mobility,
    private readonly timeline: Timeline,
  ) {
    for (const { traffic } of classes.all) {
      if (traffic.kind !== 'downloads') continue;
      const users = sum(classes.all, (other, i) => other.traffic === traffic && classes.sizes[i]);
      const offeredBytes = traffic.offeredMbps * BYTES_PER_MBPS_MS * settings.slotMs;
      this.filesPerSlot.set(traffic, offeredBytes / traffic.fileBytes / users);
    }
  }

  count(user: number, slot: number): number {
    if (!this.mobility.isPresent(user, slot)) return 0;
    if (this.requests.replaysLog) return Number(this.requests.logged(user, slot) !== undefined);
    const mean =
      (this.filesPerSlot.get(this.classes.of(user).traffic) ?? 0) * this.requests.activeShare(slot);
    if (mean === 0) return 0;
    // The gaps of a Poisson stream are exponential.
    const seed = episodeSeedOf(this.settings);
    for (let count = 0, time = 0; ; count++) {
      time -= Math.log(uniform(seed, STREAM.arrival, user, slot, count));
      if (time > mean) return count;
    }
  }

  content(user: number, slot: number, nth: number): string {
    return this.requests.content(user, slot, this.timeline.at(slot), [slot, nth]);
  }

  /** Viewers come and go a title's length at a time. */
  title(user: number, slot: number, nth: number): string | undefined {
    const { requests, settings } = this;
    const { traffic } = this.classes.of(user);
    if (traffic.kind !== 'video' || requests.replaysLog) return undefined;
    const phase = uniform(settings.seed, STREAM.titlePhase, user);
    const spell = Math.floor((slot * settings.slotMs) / (1000 * traffic.titleSeconds) + phase);
    if (uniform(episodeSeedOf(settings), STREAM.activity, user, spell) >= requests.activeShare(slot))
      return undefined;
    return requests.content(user, slot, this.timeline.at(slot), [nth, 0]);
  }
}
