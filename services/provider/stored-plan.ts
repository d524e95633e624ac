import { assert } from '../../lib/errors.js';
import { samePlan } from '../../lib/protocol/messages.js';
import type { Order } from '../../lib/protocol/orders.js';
import { CacheState, type Desired } from '../../lib/protocol/state/cache-state.js';
import { HeldWriter } from './held-writer.js';
import type { LeaderParts } from './parts.js';
import { Turns } from './turns.js';

/** The plan in force, and the store's copy of it. */
export class StoredPlan {
  /** Stored before it is set, so that no agent gets a plan that the store never had. */
  desired?: Desired;
  /** Those of the last stored plan. They outlast an edit of the scenario, which the plan does not. */
  ordersInForce: Order[] = [];
  /** The store may lack it. */
  needsRewrite = false;
  /** Whatever may change it: placements, recoveries and rewrites. */
  readonly jobs = new Turns();
  readonly held: HeldWriter;
  private readonly state: CacheState;

  constructor(private readonly parts: LeaderParts) {
    this.state = new CacheState(parts.store, parts.context.network);
    this.held = new HeldWriter(this.state, parts.fence, parts.fleet);
  }

  read(): Promise<Desired | undefined> {
    return this.state.readDesired();
  }

  /** Takes up what an earlier leader stored, as far as it is for this scenario and run. */
  resume(stored?: Desired): void {
    const { run, scenario, basis, carryOver, contentServer } = this.parts;
    if (stored?.orders?.run === run) this.ordersInForce = stored.orders.list;
    if (stored?.plan.scenario === scenario) this.desired = stored;
    else {
      this.held.rewrite('replace');
      const plan = stored && carryOver(stored.plan);
      if (plan) [this.desired, this.needsRewrite] = [{ ...stored, plan }, true];
    }
    if (!this.desired) return;
    // A plan that does not say what it was made from is taken to fit, so that the next change is seen.
    if (!this.desired.plan.basis) [this.desired.plan.basis, this.needsRewrite] = [basis, true];
    contentServer?.resume(this.desired);
  }

  /** With `mayFail`, a store that refuses the plan leaves all as it was. */
  async adopt({ plan, cells }: Desired, list: Order[], mayFail = false): Promise<Desired> {
    const { run, fence, fleet, persist, announce } = this.parts;
    assert(plan.version >= (this.desired?.plan.version ?? 0), 'plan versions never fall');
    const desired = { plan, cells, ...(list.length > 0 && { orders: { run, list } }) };
    await persist('the plan', () => this.state.writeDesired(fence, desired), mayFail);
    [this.desired, this.ordersInForce] = [desired, list];
    // Ahead of the manifests, so that the plan and any fault are known before the next slot whatever the agents say.
    announce();
    fleet.reconcile(desired, true);
    return desired;
  }

  async rewrite(): Promise<void> {
    this.needsRewrite = false;
    await this.adopt(this.desired!, this.desired!.orders?.list ?? []);
  }

  async audit(desired: Desired): Promise<void> {
    const stored = await this.state.readDesired(desired);
    const whole =
      samePlan(stored?.plan, desired.plan) &&
      stored?.cells.size === desired.cells.size &&
      stored.orders?.list.length === desired.orders?.list.length;
    if (whole || this.jobs.pending > 0 || desired !== this.desired) return;
    this.parts.warn({ version: desired.plan.version }, 'the store has lost the plan; writing it again');
    this.needsRewrite = true;
  }
}
