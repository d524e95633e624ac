import { TIMING } from '../../lib/limits.js';
import { isPlacementPolicy, type PlacementPolicy } from '../../lib/placement/index.js';
import { plainPlan, type Plan } from '../../lib/protocol/messages.js';
import type { Order } from '../../lib/protocol/orders.js';
import type { Desired } from '../../lib/protocol/state/cache-state.js';
import { BY_FIELDS, throttledWarn } from '../../lib/runtime/log.js';
import { DEMAND_MOVED } from './calendar.js';
import { afterFullPlacement, Orders } from './orders.js';
import type { LeaderParts } from './parts.js';
import type { Placed } from './planning/placer.js';
import type { StoredPlan } from './stored-plan.js';

/** Says when a new plan is due, and makes it. */
export class Placements {
  readonly orders?: Orders;

  constructor(
    private readonly parts: LeaderParts,
    private readonly stored: StoredPlan,
  ) {
    const { context, enrolment, fleet, contentServer } = parts;
    const warn = throttledWarn(context.log, context.clock, BY_FIELDS);
    this.orders = contentServer && new Orders({ catalogue: contentServer.catalogue, enrolment, fleet, warn });
  }

  isOutdated({ basis }: Plan): boolean {
    return !!basis && basis !== this.parts.basis;
  }

  fitsCells({ cells }: Desired): boolean {
    const { cellIds } = this.parts.enrolment;
    return cells.size === cellIds.length && cellIds.every((cell) => cells.has(cell));
  }

  whyDue(): string | undefined {
    const { context, calendar, contentServer, learning } = this.parts;
    const { desired } = this.stored;
    if (!desired) return 'first plan';
    const { plan } = desired;
    if (this.isOutdated(plan)) return 'the scenario changed';
    if (!this.fitsCells(desired)) return 'the cells changed';
    const moved = !calendar.lockstep && calendar.dueEarly(plan, learning.dueSlot);
    return calendar.due(plan, context.clock.unixMs()) ?? (moved ? DEMAND_MOVED : contentServer?.due());
  }

  /** With `ordered`, a store that refuses the plan leaves all as it was. */
  async plan(
    reason: string,
    asked?: string,
    ordered?: Order[],
    slot = this.parts.calendar.slot,
  ): Promise<Desired> {
    const { context, calendar, scenario, basis, fence, fleet, learning } = this.parts;
    const { desired: last, ordersInForce } = this.stored;
    const policy = [asked, last?.plan.policy].find(isPlacementPolicy) ?? this.parts.policy;
    const [plannedUnixMs, startedMs] = [context.clock.unixMs(), context.clock.nowMs()];
    await learning.catchUp();
    // Another policy, or an edited scenario, starts afresh.
    const standing = last?.plan.policy === policy && !this.isOutdated(last.plan) ? last.cells : undefined;
    const full = reason === 'command' || (last && calendar.due(last.plan, plannedUnixMs));
    const orders = ordered ?? (full ? afterFullPlacement(ordersInForce) : ordersInForce);
    const { cells, ...authorship } = await this.place(policy, orders, standing);
    const version = Math.max(last?.plan.version ?? 0, fleet.newestPlan(scenario)?.version ?? 0) + 1;
    const plan = { version, epoch: fence.epoch, scenario, policy, plannedUnixMs, slot, basis, ...authorship };
    const desired = await this.stored.adopt({ plan, cells }, orders, ordered !== undefined);
    const planMs = Math.round(context.clock.nowMs() - startedMs);
    context.log.info({ version, policy, reason, planMs, requests: learning.requests }, 'planned');
    void learning.checkpoint();
    return desired;
  }

  /** Rebuilds a plan that the store has lost from the manifests that the agents hold. */
  async recover(plan: Plan): Promise<void> {
    const { context, messenger, enrolment, scenario, fence, fleet, learning, conditions } = this.parts;
    messenger.send('survey', 'all', { manifests: true });
    await conditions.pause(TIMING.presenceMs);
    const orders = fleet.returnedOrders(plan);
    const cells = fleet.takeManifests(scenario);
    // A cell that kept quiet gets a new list.
    if (enrolment.cellIds.some((cell) => !cells.has(cell))) {
      await learning.catchUp();
      const policy = isPlacementPolicy(plan.policy) ? plan.policy : this.parts.policy;
      const { cells: fresh, controllerFault, byController } = await this.place(policy, orders);
      for (const [cell, contents] of fresh) if (!cells.has(cell)) cells.set(cell, contents);
      // The mix is a new plan, so that every agent ends up with what the store shows.
      plan = { ...plan, version: plan.version + 1, epoch: fence.epoch };
      plan = plainPlan({ ...plan, controllerFault, byController: byController && plan.byController });
    }
    this.parts.contentServer?.resume({ plan, cells });
    await this.stored.adopt({ plan, cells }, orders);
    context.log.warn({ version: plan.version }, 'rebuilt the plan from the agents');
  }

  private async place(
    policy: PlacementPolicy,
    orders: Order[],
    standing?: Desired['cells'],
  ): Promise<Placed> {
    const { context, planner, contentServer, enrolment, fleet, placementFaults } = this.parts;
    const { cellIds } = enrolment;
    fleet.keepOnly(cellIds);
    const placed = await (contentServer?.place(planner, policy, cellIds, standing) ??
      planner.plan(policy, undefined, cellIds, standing));
    const fault = placed.controllerFault;
    if (fault) {
      placementFaults[fault.reason]++;
      context.log.warn({ ...fault, policy }, 'the built-in policy stood in for the placement controller');
    }
    return this.orders ? { ...placed, cells: await this.orders.apply(orders, placed.cells) } : placed;
  }
}
