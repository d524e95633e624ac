import { uniform } from '../../numeric/random.js';
import type { TrendSettings } from '../settings.js';
import { lastAtMost } from './paths.js';
import { STREAM } from './streams.js';

/** Interest at a share of a content's life: none at either end, and most after a fifth. */
const pulse = (age: number): number => age * (1 - age) ** 4;

/**
 * Shot-noise demand: contents that appear, peak and fade. Each of a fixed number of lanes holds one content
 * after another, so a slot's chances follow from the seed alone, in constant memory.
 */
export class Trends {
  private slot = NaN;
  /** In that slot, the weight of all earlier lanes. */
  private readonly before: Float64Array;
  private totalWeight = 0;

  constructor(
    private readonly seed: number,
    private readonly settings: TrendSettings,
    private readonly zipf: number,
  ) {
    this.before = new Float64Array(settings.contents);
  }

  /** What the user asks for in the step that begins at `slot`, if it follows a trend then. */
  content(user: number, slot: number, nth = 0): string | undefined {
    if (uniform(this.seed, STREAM.followsTrend, user, slot, nth) >= this.settings.share) return undefined;
    this.moveTo(slot);
    const lane = lastAtMost(
      this.before,
      this.totalWeight * uniform(this.seed, STREAM.trend, user, slot, nth),
    );
    return `trend-${Math.floor(this.lives(lane, slot)) * this.settings.contents + lane}`;
  }

  /** The whole part counts the lane's past contents, and the rest is the age of its present one. */
  private lives(lane: number, slot: number): number {
    return slot / this.settings.lifeSlots + uniform(this.seed, STREAM.trendStart, lane);
  }

  private moveTo(slot: number): void {
    if (slot === this.slot) return;
    const { contents } = this.settings;
    this.slot = slot;
    this.totalWeight = 0;
    for (let lane = 0; lane < contents; lane++) {
      const lives = this.lives(lane, slot);
      const rank = Math.ceil(contents * uniform(this.seed, STREAM.trendRank, lane, Math.floor(lives)));
      this.before[lane] = this.totalWeight;
      this.totalWeight += rank ** -this.zipf * pulse(lives % 1);
    }
  }
}
