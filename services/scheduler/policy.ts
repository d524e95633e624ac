import { checkAnswer } from '../../lib/controller/answer.js';
import type { Controller } from '../../lib/controller/controller.js';
import { assert } from '../../lib/errors.js';
import { CONTROLLER_LIMITS } from '../../lib/limits.js';
import { ABSTAIN, CONTROLLER } from '../../lib/controller/policy.js';
import type { ControllerProblem } from '../../lib/controller/types.js';
import type { ControllerFault } from '../../lib/figures/types.js';
import type {
  DeliveryProblem,
  DeliverySolution,
  DeliverySolver,
  SolverOptions,
} from '../../lib/delivery/problem.js';
import { toSlotInput } from '../../lib/delivery/slot.js';
import { HANDOVER_MS, hasFiniteTraffic } from '../../lib/model/traffic.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { Log } from '../../lib/runtime/log.js';
import { printable } from '../../lib/runtime/text/phrases.js';
import { createDeliverySolver, type DeliveryPolicy } from '../../lib/delivery/index.js';
import { Belief } from './belief.js';
import { grantsByCell, type CellGrant } from './grants.js';
import { favouringLowBuffers } from './needs.js';
import { slotOutcome } from './slot-outcome.js';

/**
 * A gain that shows in one slot seldom lasts, since users come and go. So a move must promise as much as would
 * repay the handover within this time: three times the rate, for one of 40 ms.
 */
const HANDOVER_PAYBACK_MS = 20;
/** A real request stays at its cell until it ends, so its gain lasts longer, and its user cannot flit about. */
const TESTBED_PAYBACK_MS = 200;

/** In ln Mbit/s. */
function handoverCostOf(settings: Settings): number {
  const { delivery, radio, testbed } = settings;
  if (delivery.handoverCost) return delivery.handoverCost;
  if (testbed) return Math.log1p((radio.handoverMs || HANDOVER_MS) / TESTBED_PAYBACK_MS);
  // A driver's handovers take as long as they take.
  const handoverMs = radio.driver ? HANDOVER_MS : radio.handoverMs;
  return hasFiniteTraffic(settings) ? Math.log1p(handoverMs / HANDOVER_PAYBACK_MS) : 0;
}

interface Choice {
  solution: DeliverySolution;
  /** Why the controller did not decide, and the built-in policy did. */
  fault?: ControllerFault;
}

export interface Decision extends Choice {
  /** Per cell. */
  grants: CellGrant[];
}

function hasNaN({ utility, upperBound, mbps, airPrice, backhaulPrice, bandPlan }: DeliverySolution): boolean {
  const lists = [[utility, upperBound], mbps, airPrice, backhaulPrice, bandPlan?.airtime ?? []];
  return lists.some((values) => values.includes(NaN));
}

/**
 * A delivery policy at work in one zone: a built-in one, or a controller with one behind it. It carries
 * prices, associations and its belief from each slot to the next.
 */
export class Policy {
  readonly belief: Belief;
  readonly builtIn: DeliveryPolicy;
  private readonly solver: DeliverySolver;
  private readonly handoverCost: number;
  private lastCell = new Map<string, number>();
  private lastFault?: ControllerFault;

  constructor(
    readonly name: string,
    private readonly zone: string,
    private readonly settings: Settings,
    private readonly options: SolverOptions & {
      controller?: Pick<Controller, 'ask'>;
      /** Its answers are grants that were once sent. */
      recorded?: boolean;
      logCorrection?: Log['info'];
    } = {},
  ) {
    this.builtIn = name === CONTROLLER ? settings.delivery.policy : (name as DeliveryPolicy);
    this.solver = createDeliverySolver(this.builtIn, options);
    this.handoverCost = handoverCostOf(settings);
    this.belief = new Belief(settings, options.logCorrection);
  }

  /** A built-in policy decides at once. `leftMs` is what a slot by the clock can spare for a controller. */
  decide(reported: DeliveryProblem, leftMs?: number): Decision | Promise<Decision> {
    const { delivery, radio } = this.settings;
    const { handoverCost } = this;
    const timesHandovers = radio.handoverMs > 0;
    const remembers = this.name === CONTROLLER || handoverCost > 0 || timesHandovers;
    const previousCell = remembers ? this.previousCells(reported) : undefined;
    const favours = delivery.favourLowBuffers ?? ['priced', 'coordinated'].includes(this.builtIn);
    const weighed = favours ? favouringLowBuffers(reported) : reported;
    const problem = remembers ? { ...weighed, previousCell, handoverCost } : weighed;
    const conclude = (choice: Choice): Decision => {
      const { solution } = choice;
      assert(!hasNaN(solution), `no answer of ${this.name} holds a NaN`);
      if (remembers) {
        const cellOf = (user: number): number => problem.linkCell[solution.link[user]] ?? -1;
        this.lastCell = new Map(problem.userIds.map((id, user) => [id, cellOf(user)]));
      }
      const grants = grantsByCell(problem, solution, timesHandovers ? previousCell : undefined);
      this.lastFault = choice.fault;
      this.belief.onDecision(problem.turn, { solution, grants });
      return { ...choice, grants };
    };
    if (this.name === CONTROLLER) return this.consult(problem, leftMs).then(conclude);
    return conclude({ solution: this.solver.solve(problem) });
  }

  /** A user with bytes waiting comes and goes, so it says itself where it was served. */
  private previousCells({ userIds, cellIds, needs }: DeliveryProblem): Int32Array {
    const cells = new Map(needs && cellIds.map((id, cell) => [id, cell]));
    return Int32Array.from(userIds, (id, user) => {
      const need = needs?.[user];
      return (need?.waitingBytes ? cells.get(need.servingCell ?? '') : this.lastCell.get(id)) ?? -1;
    });
  }

  private async consult(problem: DeliveryProblem, leftMs?: number): Promise<Choice> {
    const { users, ...slot } = toSlotInput(problem);
    const { heard } = this.belief;
    const named = {
      ...slot,
      slot: problem.turn,
      zone: this.zone,
      users: users.map((user, i) => {
        const bufferMs = problem.needs?.[i]?.bufferMs;
        return { ...user, content: problem.contents[i], ...(typeof bufferMs === 'number' && { bufferMs }) };
      }),
      minRateMbps: this.settings.users.minRateMbps,
      handoverCost: problem.handoverCost,
      ...(heard && { lastOutcome: slotOutcome(heard, this.lastFault) }),
    };
    const reply = await this.options.controller!.ask(named as ControllerProblem, leftMs);
    if ('answer' in reply && reply.answer === ABSTAIN) return { solution: this.solver.solve(problem) };
    const verdict = 'answer' in reply ? checkAnswer(problem, reply.answer, this.options.recorded) : reply;
    if (!('reason' in verdict)) return { solution: verdict };
    const detail = printable(verdict.detail.slice(0, CONTROLLER_LIMITS.detailLength));
    return { solution: this.solver.solve(problem), fault: { reason: verdict.reason, detail } };
  }
}
