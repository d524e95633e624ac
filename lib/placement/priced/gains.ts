import { uniform } from '../../numeric/random.js';
import type { DemandGraph } from '../demand-graph.js';
import type { Candidates } from './candidates.js';

const SAMPLE_STREAM = 0x706c02;

/**
 * What each candidate pair is worth, given the chance that every other pair is held. A user takes
 * the hit that gains most, so a copy counts only where no better one is held, and only for what it
 * adds to the next best.
 */
export class Gains {
  /** Per pair, expected ln Mbit/s per slot. */
  readonly pairGain: Float64Array;
  /** Per link, expected hits per slot. */
  readonly linkHits: Float64Array;
  /** The link reads that an exact measurement takes. */
  readonly exactWork: number;
  /** The cell of each of `contentPairs`, which spares a wait for memory. */
  private readonly memberCell: Int32Array;
  // Each content's requesters, and the probability that each asks for it.
  private readonly requesterStart: Int32Array;
  private readonly requesterUser: Int32Array;
  private readonly requesterProbability: Float32Array;
  // Each point's options: the links on which a hit gains something, best first.
  private readonly optionStart: Int32Array;
  private readonly optionLink: Int32Array;
  private readonly optionCell: Int32Array;
  private readonly optionGain: Float64Array;
  private readonly optionHits: Float64Array;
  private readonly optionReach: Float64Array;
  // The content being measured, by cell.
  private readonly cellHeld: Float64Array;
  private readonly cellGain: Float64Array;

  constructor(
    private readonly graph: DemandGraph,
    private readonly candidates: Candidates,
  ) {
    const { problem, linkCell, pointCount } = graph;
    const pairStart = candidates.contentPairs.start;
    const eachRequester = (each: (user: number, content: number, probability: number) => void): void =>
      problem.users.forEach(({ contents, probabilities }, user) => {
        if (this.linksOf(user) === 0) return;
        for (let i = 0; i < contents.length; i++) {
          const isCandidate = pairStart[contents[i] + 1] > pairStart[contents[i]];
          if (isCandidate && probabilities[i] > 0) each(user, contents[i], probabilities[i]);
        }
      });
    const requesterStart = (this.requesterStart = new Int32Array(problem.contentCount + 1));
    eachRequester((_, content) => requesterStart[content + 1]++);
    for (let content = 0; content < problem.contentCount; content++)
      requesterStart[content + 1] += requesterStart[content];
    this.requesterUser = new Int32Array(requesterStart[problem.contentCount]);
    this.requesterProbability = new Float32Array(this.requesterUser.length);
    const next = requesterStart.slice();
    eachRequester((user, content, probability) => {
      this.requesterUser[next[content]] = user;
      this.requesterProbability[next[content]++] = probability;
    });
    this.memberCell = candidates.contentPairs.members.map((pair) => candidates.pairCell[pair]);
    this.exactWork = this.workAt(0);
    this.pairGain = new Float64Array(candidates.pairCell.length);
    this.linkHits = new Float64Array(linkCell.length);
    this.optionStart = new Int32Array(pointCount + 1);
    this.optionLink = new Int32Array(linkCell.length);
    this.optionCell = new Int32Array(linkCell.length);
    this.optionGain = new Float64Array(linkCell.length);
    this.optionHits = new Float64Array(linkCell.length);
    this.optionReach = new Float64Array(linkCell.length);
    this.cellHeld = new Float64Array(problem.cells.length);
    this.cellGain = new Float64Array(problem.cells.length);
  }

  private linksOf(user: number): number {
    const { linkStart, pointStart } = this.graph;
    return linkStart[pointStart[user + 1]] - linkStart[pointStart[user]];
  }

  private workAt(threshold: number): number {
    let work = 0;
    for (let requester = 0; requester < this.requesterUser.length; requester++) {
      work +=
        this.linksOf(this.requesterUser[requester]) *
        Math.min(1, this.requesterProbability[requester] / threshold);
    }
    return work;
  }

  /** The sampling threshold at which a measurement reads about `work` links. */
  thresholdFor(work: number): number {
    if (work >= this.exactWork) return 0;
    let [low, high] = [1e-12, 1];
    while (high > 1.1 * low) {
      const middle = Math.sqrt(low * high);
      if (this.workAt(middle) > work) low = middle;
      else high = middle;
    }
    return high;
  }

  /**
   * Refreshes `pairGain` and `linkHits`. Preferences of at least `threshold` count exactly. The long
   * tail below it is sampled without bias, differently in each round.
   */
  measure(pairHeld: Float64Array, hitGain: Float64Array, threshold: number, round: number): void {
    const { requesterStart, requesterUser, requesterProbability, memberCell, cellHeld, cellGain } = this;
    const { start, members } = this.candidates.contentPairs;
    const { seed, contentCount } = this.graph.problem;
    this.rankOptions(hitGain);
    for (let content = 0; content < contentCount; content++) {
      if (start[content] === start[content + 1]) continue;
      for (let i = start[content]; i < start[content + 1]; i++) {
        cellHeld[memberCell[i]] = pairHeld[members[i]];
        cellGain[memberCell[i]] = 0;
      }
      // Golden-ratio offsets make successive rounds cover the tail evenly.
      let carried = threshold * ((uniform(seed, SAMPLE_STREAM, content) + round * 0.618034) % 1);
      for (let requester = requesterStart[content]; requester < requesterStart[content + 1]; requester++) {
        const probability = requesterProbability[requester];
        if (probability < threshold) {
          if ((carried += probability) < threshold) continue;
          carried -= threshold;
        }
        this.addRequester(requesterUser[requester], Math.max(probability, threshold));
      }
      for (let i = start[content]; i < start[content + 1]; i++) {
        cellHeld[memberCell[i]] = 0;
        this.pairGain[members[i]] = cellGain[memberCell[i]];
      }
    }
    this.linkHits.fill(0);
    for (let option = 0; option < this.optionStart[this.graph.pointCount]; option++) {
      this.linkHits[this.optionLink[option]] = this.optionHits[option];
    }
  }

  private addRequester(user: number, probability: number): void {
    const { pointStart, pointWeight } = this.graph;
    const { optionStart, optionCell, optionGain, optionHits, optionReach, cellHeld, cellGain } = this;
    for (let point = pointStart[user]; point < pointStart[user + 1]; point++) {
      const first = optionStart[point];
      const end = optionStart[point + 1];
      let requests = probability * pointWeight[point];
      for (let option = first; option < end; option++) {
        const hits = requests * cellHeld[optionCell[option]];
        optionReach[option] = requests;
        optionHits[option] += hits;
        requests -= hits;
      }
      let nextBest = 0;
      for (let option = end - 1; option >= first; option--) {
        const cell = optionCell[option];
        const added = optionGain[option] - nextBest;
        cellGain[cell] += optionReach[option] * added;
        nextBest += cellHeld[cell] * added;
      }
    }
  }

  private rankOptions(hitGain: Float64Array): void {
    const { pointCount, linkStart, linkCell } = this.graph;
    const { optionStart, optionLink } = this;
    let count = 0;
    for (let point = 0; point < pointCount; point++) {
      for (let link = linkStart[point]; link < linkStart[point + 1]; link++) {
        if (!(hitGain[link] > 0)) continue;
        let at = count++;
        for (; at > optionStart[point] && hitGain[optionLink[at - 1]] < hitGain[link]; at--) {
          optionLink[at] = optionLink[at - 1];
        }
        optionLink[at] = link;
      }
      optionStart[point + 1] = count;
    }
    for (let option = 0; option < count; option++) {
      this.optionCell[option] = linkCell[optionLink[option]];
      this.optionGain[option] = hitGain[optionLink[option]];
    }
    this.optionHits.fill(0);
  }
}
