// Bands, association and airtime, chosen together. The formulation by sets of transmitting cells is that of
// Kuang, Utschick and Dotzler (arXiv:1408.5091), with caches and backhaul added.
//
// 1. Each pass shares out every cell's time in every group of RBs by water-filling (schedule.ts), and tries
//    each cell switched the other way there (muting.ts). So far a user may draw on several cells.
// 2. Each user keeps the cell that gives it most. A few more passes follow, on groups of like quality.
// 3. Groups with the same cells become one band (band-plan.ts).
import { sum } from '../../numeric/sum.js';
import { admit } from '../admission.js';
import type { Association } from '../association.js';
import type { MeasuredProblem } from '../bands.js';
import { isSilentWhenIdle, onUsedBlocks } from '../block-use/index.js';
import { scored } from '../certificate.js';
import { bestLinks, handoverCosts } from '../links.js';
import { maxSinrOnUsedBlocks } from '../max-sinr.js';
import { PricedSolver } from '../priced/index.js';
import { countedLogMbps, weightOf } from '../problem.js';
import type {
  Allocation,
  DeliveryProblem,
  DeliverySolution,
  DeliverySolver,
  SolverOptions,
} from '../problem.js';
import { allocationOf } from './band-plan.js';
import { bandBound } from './bound.js';
import { Candidates } from './candidates.js';
import { FREE, groupsOf, TRANSMITS, type Group } from './carrier.js';
import { Changes, type Change } from './changes.js';
import { MutingSearch } from './muting.js';
import { Schedule } from './schedule.js';

/** The work budget, in passes over every cell and group. It is never a time, so results repeat. */
const PASSES = {
  cold: { opening: 1, relaxed: 12, associated: 4, last: 4 },
  warm: { opening: 1, relaxed: 9, associated: 4, last: 4 },
};
/** A slot in which less than this share of the users has changed gets less work, in proportion. */
const MUCH_CHANGE = 0.4;
/** Signals, backhauls and cells change too, so after this many slots with no bold pass comes a whole search. */
const MOST_CALM_SLOTS = 8;

/** The bold passes come in pairs, since one alone unsettles more than it gains. */
function passesAfter({ share }: Change): typeof PASSES.warm {
  const pairs = Math.round(((PASSES.warm.relaxed / 2) * share) / MUCH_CHANGE);
  return { opening: 2, relaxed: 2 * pairs, associated: 2, last: 2 };
}
/** Early passes count on users trading time between groups, and so move boldly. Later ones count on less. */
const STIFFNESS = { first: 0.28, last: 0.5, associated: 0.5 };
/** While few users change and the search is ahead, it is compared with `max-sinr` once in so many slots. */
const COMPARISON_SLOTS = 8;

export class CoordinatedSolver implements DeliverySolver {
  /** The last slot's bands, from which the next starts. */
  private transmitted?: Uint8Array;
  private backhaulPrice?: Float64Array;
  /** Whether plain `max-sinr` did better, when the two were last compared. */
  private lostToPlain = false;
  private calmSlots = 0;
  private readonly changes = new Changes();
  /** With no powers nothing is known of interference, so there are no bands to choose. */
  private readonly withoutBands = new PricedSolver();

  constructor(
    private readonly options: SolverOptions,
    /** For fixed reuse, in place of groups on which every cell is free to switch. */
    private readonly fixedGroups?: (problem: MeasuredProblem) => Group[],
  ) {}

  solve(reported: DeliveryProblem): DeliverySolution {
    if (!reported.powers) return this.withoutBands.solve(reported);
    const problem = reported as MeasuredProblem;
    const groups = (this.fixedGroups ?? groupsOf)(problem);
    const change = this.changes.since(problem);
    const schedule = new Schedule(problem, groups, new Candidates(problem, groups, change?.settled));
    const warm = this.start(schedule);
    const quick =
      warm && change !== undefined && change.share < MUCH_CHANGE && this.calmSlots < MOST_CALM_SLOTS;
    const passes = quick ? passesAfter(change) : PASSES[warm ? 'warm' : 'cold'];
    this.calmSlots = passes.relaxed > 0 ? 0 : this.calmSlots + 1;
    if (quick && this.backhaulPrice?.length === problem.cellCount)
      schedule.backhaulPrice.set(this.backhaulPrice);
    const search = new MutingSearch(schedule);
    schedule.settle(passes.opening);
    search.rescue(schedule.candidates.seats);
    for (let pass = 0; pass < passes.relaxed; pass++)
      search.pass(STIFFNESS.first + ((STIFFNESS.last - STIFFNESS.first) * pass) / (passes.relaxed - 1));
    schedule.settle(1);

    // The bound also lets a user draw on several cells, so its best prices are near these.
    const relaxed = {
      userMbps: schedule.userMbps.slice(),
      weight: schedule.weight.slice(),
      backhaulPrice: schedule.backhaulPrice.slice(),
    };

    const association = associate(schedule);
    schedule.restrict(association.link);
    if (isSilentWhenIdle(problem)) silenceIdle(schedule, association);
    schedule.settle(1);
    for (let pass = 1; pass < passes.associated; pass++) search.pass(STIFFNESS.associated);
    search.rescue(association.link);
    search.pass(1);
    // Beside heavy users, that pass may take all that a light one had.
    if (problem.weight) search.rescue(association.link);
    schedule.settle(passes.last);
    this.transmitted = schedule.interference.transmits;

    const backhaulPrice = (this.backhaulPrice = schedule.backhaulPrice);
    const planned = allocationOf(schedule, association);
    const allocation = isSilentWhenIdle(problem) ? this.asTransmitted(schedule, planned, quick) : planned;
    const airPrice = new Float64Array(problem.cellCount);
    schedule.airPrice.forEach((price, at) => (airPrice[at % problem.cellCount] += price));
    const upperBound = bandBound(problem, allocation, relaxed, this.options.bound);
    return scored(problem, allocation, { upperBound, airPrice, backhaulPrice });
  }

  /** The search is local and its groups are coarse, so on a narrow carrier it can end below plain `max-sinr`. */
  private asTransmitted({ problem, candidates }: Schedule, planned: Allocation, quick: boolean): Allocation {
    const own = onUsedBlocks(problem, planned);
    if (this.fixedGroups || (quick && !this.lostToPlain && problem.turn % COMPARISON_SLOTS > 0)) return own;
    const plain = maxSinrOnUsedBlocks(problem);
    const cost = handoverCosts(candidates.links);
    const worth = ({ link, mbps }: Allocation): number =>
      sum(mbps, (rate, user) => weightOf(problem, user) * (countedLogMbps(rate) - (cost?.[link[user]] ?? 0)));
    this.lostToPlain = worth(plain) > worth(own);
    return this.lostToPlain ? plain : own;
  }

  /** From the last slot's bands, and says so, if they fit. Otherwise with every cell on. */
  private start({ interference, groups, problem }: Schedule): boolean {
    const last = this.transmitted?.length === interference.transmits.length ? this.transmitted : undefined;
    groups.forEach(({ rules }, group) =>
      rules.forEach((rule, cell) => {
        const wasOn = last?.[group * problem.cellCount + cell] ?? 1;
        if (rule === TRANSMITS || (rule === FREE && wasOn)) interference.toggle(group, cell);
      }),
    );
    return last !== undefined;
  }
}

/** A cell that is on for nobody can keep a neighbour off, and neither switch gains by itself. */
function silenceIdle({ groups, interference }: Schedule, { load }: Association): void {
  groups.forEach(({ rules }, group) =>
    rules.forEach((rule, cell) => {
      if (rule === FREE && load[cell] === 0 && interference.isOn(group, cell))
        interference.toggle(group, cell);
    }),
  );
}

/** Fixes each user to the cell that gives it most, as far as that cell has an RB for it. */
function associate(schedule: Schedule): Association {
  const { links, link, user, leastMbps, backhaulUse } = schedule.candidates;
  const { linkCell, backhaulMbps } = schedule.problem;
  const score = new Float64Array(links.logRate.length).fill(-Infinity);
  schedule.candidateMbps().forEach((mbps, i) => {
    // A backhaul too small for the user's whole rate cannot make up for the cells that it leaves.
    const wantedMbps = backhaulUse[i] * schedule.userMbps[user[i]];
    const room = wantedMbps > 0 ? Math.min(1, backhaulMbps[linkCell[link[i]]] / wantedMbps) : 1;
    // A user that has nothing yet goes by its links alone.
    score[link[i]] = room * mbps + leastMbps[user[i]] * links.problem.linkMbpsPerRb[link[i]];
  });
  return admit(links, bestLinks(schedule.problem, score), score);
}
