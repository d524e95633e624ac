import { uniform } from '../../numeric/random.js';
import type { DemandGraph } from '../demand-graph.js';
import type { Candidates } from './candidates.js';
import { Options } from './options.js';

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
  // In the order of `contentPairs`. Copied in a pass of their own, the waits for memory overlap.
  private readonly memberCell: Int32Array;
  private readonly memberHeld: Float64Array;
  private readonly memberGain: Float64Array;
  // Each content's requesters, and the probability that each asks for it.
  private readonly requesterStart: Int32Array;
  private readonly requesterUser: Int32Array;
  private readonly requesterProbability: Float32Array;
  private readonly userLinks: Int32Array;
  private readonly options: Options;
  private readonly optionHits: Float64Array;
  /** For the point being measured, the requests that get as far as each of its options. */
  private readonly reach: Float64Array;
  // The content being measured, by cell.
  private readonly cellHeld: Float64Array;
  private readonly cellGain: Float64Array;

  constructor(
    private readonly graph: DemandGraph,
    private readonly candidates: Candidates,
  ) {
    const { problem, linkCell, linkStart, pointStart } = graph;
    this.userLinks = Int32Array.from(
      problem.users,
      (_, user) => linkStart[pointStart[user + 1]] - linkStart[pointStart[user]],
    );
    const pairStart = candidates.contentPairs.start;
    const eachRequester = (each: (user: number, content: number, probability: number) => void): void =>
      problem.users.forEach(({ contents, probabilities }, user) => {
        if (this.userLinks[user] === 0) return;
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
    this.memberHeld = new Float64Array(this.memberCell.length);
    this.memberGain = new Float64Array(this.memberCell.length);
    this.exactWork = this.workAt(0);
    this.pairGain = new Float64Array(candidates.pairCell.length);
    this.linkHits = new Float64Array(linkCell.length);
    this.options = new Options(graph);
    this.optionHits = new Float64Array(linkCell.length);
    this.reach = new Float64Array(this.userLinks.reduce((most, links) => Math.max(most, links), 0));
    this.cellHeld = new Float64Array(problem.cells.length);
    this.cellGain = new Float64Array(problem.cells.length);
  }

  private workAt(threshold: number): number {
    const { requesterUser, requesterProbability, userLinks } = this;
    let work = 0;
    for (let requester = 0; requester < requesterUser.length; requester++)
      work += userLinks[requesterUser[requester]] * Math.min(1, requesterProbability[requester] / threshold);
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
    const { members } = this.candidates.contentPairs;
    const { memberHeld, memberGain, pairGain, optionHits, linkHits } = this;
    const { link, count } = this.options.rank(hitGain);
    for (let i = 0; i < members.length; i++) memberHeld[i] = pairHeld[members[i]];
    optionHits.fill(0);
    this.addContents(threshold, round);
    for (let i = 0; i < members.length; i++) pairGain[members[i]] = memberGain[i];
    linkHits.fill(0);
    for (let option = 0; option < count; option++) linkHits[link[option]] = optionHits[option];
  }

  private addContents(threshold: number, round: number): void {
    const { requesterStart, requesterUser, requesterProbability, cellHeld, cellGain } = this;
    const { memberCell, memberHeld, memberGain } = this;
    const { start } = this.candidates.contentPairs;
    const { seed, contentCount } = this.graph.problem;
    for (let content = 0; content < contentCount; content++) {
      if (start[content] === start[content + 1]) continue;
      for (let i = start[content]; i < start[content + 1]; i++) {
        cellHeld[memberCell[i]] = memberHeld[i];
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
        memberGain[i] = cellGain[memberCell[i]];
      }
    }
  }

  private addRequester(user: number, probability: number): void {
    const { pointStart, pointWeight } = this.graph;
    const { start: optionStart, cell: optionCell, gain: optionGain } = this.options;
    const { optionHits, reach, cellHeld, cellGain } = this;
    for (let point = pointStart[user]; point < pointStart[user + 1]; point++) {
      const first = optionStart[point];
      const end = optionStart[point + 1];
      let requests = probability * pointWeight[point];
      for (let option = first; option < end; option++) {
        const hits = requests * cellHeld[optionCell[option]];
        reach[option - first] = requests;
        optionHits[option] += hits;
        requests -= hits;
      }
      let nextBest = 0;
      for (let option = end - 1; option >= first; option--) {
        const cell = optionCell[option];
        const added = optionGain[option] - nextBest;
        cellGain[cell] += reach[option - first] * added;
        nextBest += cellHeld[cell] * added;
      }
    }
  }
}
