import type { PlacementUser } from '../model/placement-problem.js';
import type { World } from '../model/world/types.js';
import { Discoveries } from './discoveries.js';
import type { DemandStats } from './statistics.js';
import { Steadiness } from './steadiness.js';
import { Popularity } from './popularity.js';
import { Repeats } from './repeats.js';
import { SparseSum } from '../numeric/select.js';

/** A prior with less than this share of a user's weight is dropped. */
const NEGLIGIBLE_SHARE = 0.002;

/**
 * Blends what was learnt with the scenario's model, and numbers the contents of both. A user's next request is
 * either a repeat (repeats.ts) or new to it (discoveries.ts). Each mixture is fitted at every plan, by
 * predicting requests that were left out, so that nothing needs tuning to a log.
 */
export class PreferencePlanner {
  readonly contentCount: number;
  /** The model's contents come first. A log's are left out: they name what has not been requested yet. */
  private readonly modelledCount: number;
  private readonly otherIds: string[] = [];
  private readonly planIndex: Int32Array;
  private readonly popularity: Popularity;
  private readonly steadiness: Steadiness;
  private readonly repeats: Repeats;
  private readonly discoveries: Discoveries;
  private readonly sum: SparseSum;

  constructor(
    stats: DemandStats,
    private readonly world: World,
    isModelled: boolean,
    /** A user whose taste holds steady is not forgotten. */
    remembers: boolean,
  ) {
    this.modelledCount = isModelled ? world.contentCount : 0;
    this.planIndex = Int32Array.from(stats.counts.contents.ids, (id) => {
      const index = isModelled ? world.model.contentIndex(id) : -1;
      return index >= 0 ? index : this.modelledCount + this.otherIds.push(id) - 1;
    });
    this.contentCount = this.modelledCount + this.otherIds.length;
    this.steadiness = new Steadiness(stats, this.contentCount);
    const counts = remembers ? this.steadiness.steadiedCounts() : stats.counts;
    const popularity = (this.popularity = new Popularity(counts, stats.records.length));
    this.repeats = new Repeats(stats, popularity);
    this.discoveries = new Discoveries(popularity, this.contentCount);
    this.sum = new SparseSum(this.contentCount);
  }

  /** Names a plan's contents, without keeping the planner's tables alive. */
  contentNames(): (content: number) => string {
    const { modelledCount, otherIds, world } = this;
    return (content) =>
      content < modelledCount ? world.model.contentId(content) : otherIds[content - modelledCount];
  }

  /** The `most` likeliest contents of a user, who is -1 in the stats or the world if it is not there. */
  preferences(
    learntUser: number,
    worldUser: number,
    leastPriorShare: number,
    most: number,
  ): Pick<PlacementUser, 'contents' | 'probabilities' | 'requestShare'> {
    const { sum, planIndex } = this;
    const prior = this.modelledCount > 0 && worldUser >= 0 && this.world.model.favourites(worldUser, most);
    if (prior && leastPriorShare === 1) return prior;
    const priorShare = prior
      ? Math.max(leastPriorShare, this.steadiness.modelShare(learntUser, prior, planIndex))
      : 0;
    sum.clear();
    if (prior && priorShare >= NEGLIGIBLE_SHARE) {
      const { contents, probabilities } = prior;
      for (let i = 0; i < contents.length; i++) sum.add(contents[i], priorShare * probabilities[i]);
    }
    const emit = (content: number, probability: number): void => sum.add(planIndex[content], probability);
    const repeatRate = learntUser < 0 ? 0 : this.repeats.rate(learntUser);
    if (repeatRate > 0) this.repeats.predict(learntUser, (1 - priorShare) * repeatRate, emit);
    this.discoveries.predict(learntUser, (1 - priorShare) * (1 - repeatRate), most, emit);

    const contents = sum.top(most);
    const probabilities = new Float32Array(contents.length);
    for (let i = 0; i < contents.length; i++) probabilities[i] = sum.sums[contents[i]];
    return {
      contents,
      probabilities,
      requestShare: (1 - priorShare) * this.popularity.requestShare(learntUser),
    };
  }
}
