import { createDeliverySolver } from '../../lib/delivery/index.js';
import type {
  Allocation,
  DeliveryPolicy,
  DeliverySolution,
  DeliverySolver,
} from '../../lib/delivery/problem.js';
import type { SlotProblem } from './slot-problem.js';

/** Solves slot after slot with one policy, carrying prices and associations from each to the next. */
export class Decider {
  private readonly solver: DeliverySolver;
  private lastCell = new Map<string, number>();

  constructor(
    readonly policy: DeliveryPolicy,
    private readonly handoverCost: number,
  ) {
    this.solver = createDeliverySolver(policy);
  }

  decide(slot: SlotProblem): DeliverySolution {
    const { handoverCost } = this;
    if (handoverCost === 0) return this.solver.solve(slot.problem);
    const previousCell = this.previousCells(slot);
    const solution = this.solver.solve({ ...slot.problem, previousCell, handoverCost });
    this.remember(slot, solution);
    return solution;
  }

  /** Per user, last slot's cell or -1. */
  previousCells({ users }: SlotProblem): Int32Array {
    return Int32Array.from(users, (user) => this.lastCell.get(user) ?? -1);
  }

  /** Notes who was granted which cell, whoever decided it. */
  remember({ problem, users }: SlotProblem, { link }: Allocation): void {
    this.lastCell = new Map(users.map((user, i) => [user, problem.linkCell[link[i]] ?? -1]));
  }
}
