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

/** The mean number of files that reach one active user in a slot, for each traffic of downloads that has users. */
export function modelledFilesPerSlot({ slotMs }: ModelSettings, classes: Classes): Map<Traffic, number> {
  const filesPerSlot = new Map<Traffic, number>();
  for (const { traffic } of classes.all) {
    const users = sum(classes.all, (other, i) => other.traffic === traffic && classes.sizes[i]);
    if (traffic.kind !== 'downloads' || users === 0) continue;
    filesPerSlot.set(traffic, (traffic.offeredMbps * BYTES_PER_MBPS_MS * slotMs) / traffic.fileBytes / users);
  }
  return filesPerSlot;
}

export class Arrivals implements FiniteRequests {
  private readonly filesPerSlot: Map<Traffic, number>;

  constructor(
    private readonly settings: ModelSettings,
    private readonly classes: Classes,
    private readonly requests: Requests,
    private readonly mobility: Mobility,
    private readonly timeline: Timeline,
  ) {
    this.filesPerSlot = modelledFilesPerSlot(settings, classes);
  }

  meanPerSlot(user: number): number {
    const { traffic } = this.classes.of(user);
    if (traffic.kind === 'saturated') return 1;
    const logged = this.requests.log?.arrivals;
    if (logged) return logged.meanPerSlot;
    if (traffic.kind === 'video') return this.settings.slotMs / (1000 * traffic.titleSeconds);
    return this.filesPerSlot.get(traffic)!;
  }

  /** No event changes it, since one can be injected late or withdrawn, and queues count past slots again. */
  count(user: number, slot: number): number {
    if (!this.mobility.isPresent(user, slot)) return 0;
    const logged = this.requests.log?.arrivals;
    if (logged) {
      const before = logged.madeBy(user, slot - 1);
      return logged.madeBy(user, slot) - before;
    }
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
    const logged = this.requests.log?.arrivals;
    const request = logged?.request(user, logged.madeBy(user, slot - 1) + nth);
    return this.requests.content(user, slot, this.timeline.at(slot), [slot, nth], request);
  }

  /** Viewers come and go a title's length at a time, and a flash crowd brings them back. */
  title(user: number, slot: number, nth: number): string | undefined {
    const { requests, settings } = this;
    const { traffic } = this.classes.of(user);
    if (traffic.kind !== 'video' || requests.replaysLog) return undefined;
    const phase = uniform(settings.seed, STREAM.titlePhase, user);
    const spell = Math.floor((slot * settings.slotMs) / (1000 * traffic.titleSeconds) + phase);
    const events = this.timeline.at(slot);
    const isAway =
      uniform(episodeSeedOf(settings), STREAM.activity, user, spell) >= requests.activeShare(slot);
    if (isAway && !requests.isInCrowd(user, events)) return undefined;
    return requests.content(user, slot, events, [nth, 0]);
  }
}
