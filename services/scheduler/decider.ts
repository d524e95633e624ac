import { createDeliverySolver } from '../../lib/delivery/index.js';
import type { DeliveryPolicy, DeliverySolution, DeliverySolver } from '../../lib/delivery/problem.js';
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

  decide({ problem, users }: SlotProblem): DeliverySolution {
    const { handoverCost } = this;
    if (handoverCost === 0) return this.solver.solve(problem);
    const previousCell = Int32Array.from(users, (user) => this.lastCell.get(user) ?? -1);
    const solution = this.solver.solve({ ...problem, previousCell, handoverCost });
    this.lastCell = new Map(users.map((user, i) => [user, problem.linkCell[solution.link[i]] ?? -1]));
    return solution;
  }
}
