// Users with bytes waiting stay for many slots, so most of one slot's answer holds in the next.
import { hashText } from '../../numeric/random.js';
import { sum } from '../../numeric/sum.js';
import { strongestLinks, type MeasuredProblem } from '../bands.js';

/** A settled user may look for another cell once in so many slots. */
const REVIEW_SLOTS = 8;

export interface Change {
  /** Of the users in this slot or the last, those that have come, gone or moved. */
  share: number;
  /** Per user, 1 if it keeps its cell without a search. */
  settled: Uint8Array;
}

export class Changes {
  /** By user of the last slot, the cell that it heard best of those that might serve it. */
  private strongest = new Map<string, number>();
  /** Those of them that only one cell might serve. */
  private held = new Set<string>();

  /** Since the last call. Nothing where users have no needs, and so may all be new in every slot. */
  since(problem: MeasuredProblem): Change | undefined {
    const { userIds, userCount, linkStart, linkCell, linkBarred, previousCell, handoverCost, turn } = problem;
    if (!problem.capMbps) return undefined;
    const [before, heldBefore] = [this.strongest, this.held];
    const best = strongestLinks(problem);
    const isHeld = (user: number): boolean =>
      sum(linkBarred!.subarray(linkStart[user], linkStart[user + 1]), (barred) => !barred) === 1;
    this.held = new Set(linkBarred && userIds.filter((_, user) => isHeld(user)));
    // The slot between two requests may be a user's only chance to move.
    const freed = (id: string): boolean => heldBefore.has(id) && !this.held.has(id);
    this.strongest = new Map(userIds.map((id, user) => [id, linkCell[best[user]]]));
    const same = userIds.map((id, user) => before.get(id) === linkCell[best[user]] && !freed(id));
    const sameCount = sum(same, (is) => is);
    const sticks = !!previousCell && !!handoverCost;
    return {
      share: 1 - sameCount / Math.max(1, userCount + before.size - sameCount),
      settled: Uint8Array.from(userIds, (id, user) =>
        Number(sticks && same[user] && (hashText(id) + turn) % REVIEW_SLOTS > 0),
      ),
    };
  }
}
