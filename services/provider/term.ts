import { assert, messageOf, Refusal } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { isPlacementPolicy, type PlacementPolicy } from '../../lib/placement/index.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import { plainPlan, samePlan, type Plan, type wire } from '../../lib/protocol/messages.js';
import type { Order } from '../../lib/protocol/orders.js';
import { Timer } from '../../lib/runtime/clock.js';
import { Conditions } from '../../lib/runtime/conditions.js';
import { BY_FIELDS, throttledWarn, type Log } from '../../lib/runtime/log.js';
import type { Context } from '../../lib/protocol/service.js';
import { CacheState, type Desired } from '../../lib/protocol/state/cache-state.js';
import { MembershipState } from '../../lib/protocol/state/membership-state.js';
import { sum } from '../../lib/numeric/sum.js';
import type { Fence, Store } from '../../lib/runtime/store/store.js';
import { DEMAND_MOVED, type Calendar } from './calendar.js';
import type { Enrolment } from './enrolment.js';
import { Fleet } from './fleet.js';
import { HeldWriter } from './held-writer.js';
import { Learning } from './learning.js';
import { afterFullPlacement, Orders } from './orders.js';
import type { Placed } from './planning/placer.js';
import type { Planner } from './planning/planner.js';
import type { ContentServer } from './testbed/content-server.js';

export interface TermParts {
  context: Context;
  messenger: Messenger;
  store: Store;
  planner: Planner;
  calendar: Calendar;
  enrolment: Enrolment;
  /** Sends the provider's presence now. */
  announce(): void;
  /** Of the user's placement policy since the provider started, by reason. */
  placementFaults: Record<string, number>;
  policy: PlacementPolicy;
  /** The scenario's hash. */
  scenario: string;
  /** The hash of all that placement depends on. */
  basis: string;
  /** A plan of another hash, as this scenario's, if it is one. */
  carryOver(plan: Plan): Plan | undefined;
  run: string;
  contentServer?: ContentServer;
}

const TICK_MS = 100;
/** An audit reads the whole plan, so it waits this long for each content in it. */
const AUDIT_MS_PER_ITEM = 0.1;

/** One spell as the leading provider: keeps the plan current, stored and acknowledged. */
export class Term {
  readonly fleet: Fleet;
  readonly learning: Learning;
  /** Stored before it is set, so that no agent gets a plan that the store never had. */
  desired?: Desired;
  /** How many placements or recoveries are running or queued. */
  jobs = 0;
  /** Those of the last stored plan. They outlast an edit of the scenario, which the plan does not. */
  ordersInForce: Order[] = [];
  readonly orders?: Orders;
  loaded = false;
  closed = false;
  private rewrite = false;
  private auditDueMs = 0;
  /** Known to match, since every tick asks. */
  private fitting?: { cells: Desired['cells']; cellIds: string[] };
  private jobQueue: Promise<unknown> = Promise.resolve();
  private cellWrites = 0;
  private cellQueue: Promise<unknown> = Promise.resolve();
  readonly conditions: Conditions;
  readonly held: HeldWriter;
  private readonly state: CacheState;
  private readonly cellState: MembershipState;
  private readonly timer: Timer;
  private readonly warn: Log['warn'];
  private readonly startedMs: number;

  constructor(
    private readonly parts: TermParts,
    private readonly fence: Fence,
  ) {
    const { context, messenger, store } = parts;
    this.fleet = new Fleet(context, messenger, fence.epoch);
    this.learning = new Learning(parts, fence);
    this.cellState = new MembershipState(store, context.network, parts.run);
    this.state = new CacheState(store, context.network);
    this.held = new HeldWriter(this.state, fence, this.fleet);
    this.conditions = new Conditions(context.clock);
    this.timer = new Timer(context.clock);
    this.warn = throttledWarn(context.log, context.clock);
    this.startedMs = context.clock.nowMs();
    const catalogue = parts.contentServer?.catalogue;
    const warn = throttledWarn(context.log, context.clock, BY_FIELDS);
    this.orders = catalogue && new Orders({ catalogue, enrolment: parts.enrolment, fleet: this.fleet, warn });
  }

  start(): void {
    this.parts.messenger.send('survey', 'all', {});
    void this.tick();
  }

  onAcknowledgement(ack: wire.Acknowledgement): void {
    this.fleet.onAcknowledgement(ack);
    this.conditions.check();
  }

  storeInterrupted(): void {
    this.rewrite = true;
    this.held.rewrite();
    this.learning.storeInterrupted();
  }

  close(): void {
    this.closed = true;
    this.timer.clear();
    this.learning.close();
  }

  changeCell(asked: wire.CellChange): Promise<unknown> {
    return this.inCellTurn(() => this.storeChange(asked));
  }

  /** The change is stored before anyone hears of it. A store that refuses it leaves all as it was. */
  private async storeChange(asked: wire.CellChange): Promise<void> {
    const { context, enrolment, announce } = this.parts;
    const { membership } = enrolment;
    const change = enrolment.draft(asked);
    const changes = [...membership.changes.filter(({ cell }) => cell !== change.cell), change];
    await this.persist('the cells', () => this.cellState.write(this.fence, changes), true);
    membership.merge({ run: membership.run, changes });
    announce();
    context.log.info({ cell: change.cell }, change.retired ? 'retired a cell' : 'joined a cell');
  }

  /** Writes of the cells go one at a time, and never wait for a placement. */
  private inCellTurn(work: () => Promise<unknown>): Promise<unknown> {
    this.cellWrites++;
    const done = this.cellQueue.then(work).finally(() => this.cellWrites--);
    this.cellQueue = done.catch(() => {});
    return done;
  }

  private async tick(): Promise<void> {
    try {
      if (!this.loaded) await this.load();
      if (this.closed) return;
      if (this.desired && !this.isOutdated(this.desired.plan)) this.fleet.reconcile(this.desired);
      if (this.jobs === 0) this.startWhatIsDue();
      await this.held.write();
      if (this.parts.context.clock.nowMs() >= this.auditDueMs) await this.audit();
    } catch (error) {
      if (!this.closed) this.warn({ cause: messageOf(error) }, 'cannot use the store; still trying');
    }
    if (this.closed) return;
    this.conditions.check();
    this.timer.set(TICK_MS, () => void this.tick());
  }

  private async load(): Promise<void> {
    const stored = await this.state.readDesired();
    this.parts.enrolment.membership.merge(await this.cellState.read());
    await this.learning.open();
    if (stored?.orders?.run === this.parts.run) this.ordersInForce = stored.orders.list;
    if (stored?.plan.scenario === this.parts.scenario) this.desired = stored;
    else {
      this.held.rewrite('replace');
      const plan = stored && this.parts.carryOver(stored.plan);
      if (plan) [this.desired, this.rewrite] = [{ ...stored, plan }, true];
    }
    // A plan that does not say what it was made from is taken to fit, so that the next change is seen.
    if (this.desired && !this.desired.plan.basis) {
      this.desired.plan.basis = this.parts.basis;
      this.rewrite = true;
    }
    if (this.desired) this.parts.contentServer?.resume(this.desired);
    this.loaded = true;
  }

  /** Keys can be deleted or evicted with no break in the connection or the lease. */
  async audit(): Promise<void> {
    const { desired } = this;
    if (!desired) return;
    const { context, enrolment } = this.parts;
    const { membership } = enrolment;
    const items = sum([...desired.cells.values()], (contents) => contents.length);
    this.auditDueMs = context.clock.nowMs() + Math.max(TIMING.auditMs, items * AUDIT_MS_PER_ITEM);
    const stored = await this.state.readDesired(desired);
    const whole =
      samePlan(stored?.plan, desired.plan) &&
      stored?.cells.size === desired.cells.size &&
      stored.orders?.list.length === desired.orders?.list.length;
    if (!whole && this.jobs === 0 && desired === this.desired) {
      this.warn({ version: desired.plan.version }, 'the store has lost the plan; writing it again');
      this.rewrite = true;
    }
    const cells = await this.cellState.read();
    membership.merge(cells);
    if (!membership.isKnownTo(cells) && this.cellWrites === 0)
      await this.inCellTurn(() => this.cellState.write(this.fence, membership.changes));
    await this.held.audit([...this.desired!.cells.keys()]);
    await this.learning.audit();
  }

  /** Every agent has been heard, or has had its time. */
  get surveyed(): boolean {
    const { context, enrolment } = this.parts;
    const waitedMs = context.clock.nowMs() - this.startedMs;
    return waitedMs > TIMING.presenceMs * 1.5 || this.fleet.size >= enrolment.cellIds.length;
  }

  private isOutdated({ basis }: Plan): boolean {
    return !!basis && basis !== this.parts.basis;
  }

  fitsCells({ cells }: Desired): boolean {
    const { cellIds } = this.parts.enrolment;
    if (this.fitting?.cells === cells && this.fitting.cellIds === cellIds) return true;
    const fits = cells.size === cellIds.length && cellIds.every((cell) => cells.has(cell));
    if (fits) this.fitting = { cells, cellIds };
    return fits;
  }

  private whyDue(desired: Desired): string | undefined {
    const { context, calendar, contentServer } = this.parts;
    const { plan } = desired;
    if (this.isOutdated(plan)) return 'the scenario changed';
    if (!this.fitsCells(desired)) return 'the cells changed';
    const moved = !calendar.lockstep && calendar.dueEarly(plan, this.learning.dueSlot);
    return calendar.due(plan, context.clock.unixMs()) ?? (moved ? DEMAND_MOVED : contentServer?.due());
  }

  private startWhatIsDue(): void {
    const { calendar, scenario, run, contentServer } = this.parts;
    // Agents may hold a later plan than the store. They are heard first, unless the run is new and has no orders to lose.
    const newest = this.fleet.newestPlan(scenario);
    let work: (() => Promise<unknown>) | undefined;
    if (newest && newest.version > (this.desired?.plan.version ?? 0)) work = () => this.recover(newest);
    else if (this.rewrite && this.desired) work = () => this.restore();
    else if (this.surveyed || (run !== '' && calendar.slot === 0 && !contentServer)) {
      const reason = this.desired ? this.whyDue(this.desired) : 'first plan';
      if (reason) work = () => this.plan(reason);
    }
    if (!work) return;
    this.job(work).catch((error: unknown) =>
      this.warn({ cause: messageOf(error) }, 'placement failed; trying again'),
    );
  }

  job<T>(work: () => Promise<T>): Promise<T> {
    this.jobs++;
    const done = this.jobQueue.then(work).finally(() => this.jobs--);
    this.jobQueue = done.catch(() => {});
    return done;
  }

  /** With `ordered`, a store that refuses the plan leaves all as it was. */
  async plan(
    reason: string,
    asked?: string,
    ordered?: Order[],
    slot = this.parts.calendar.slot,
  ): Promise<Desired> {
    const { context, calendar, scenario, basis } = this.parts;
    const policy = [asked, this.desired?.plan.policy].find(isPlacementPolicy) ?? this.parts.policy;
    const [plannedUnixMs, startedMs] = [context.clock.unixMs(), context.clock.nowMs()];
    await this.learning.catchUp();
    // Another policy, or an edited scenario, starts afresh.
    const last = this.desired;
    const standing =
      last?.plan.policy === policy && (last.plan.basis || basis) === basis ? last.cells : undefined;
    const full = reason === 'command' || (last && calendar.due(last.plan, plannedUnixMs));
    const orders = ordered ?? (full ? afterFullPlacement(this.ordersInForce) : this.ordersInForce);
    const { cells, ...authorship } = await this.place(policy, orders, standing);
    const version =
      Math.max(this.desired?.plan.version ?? 0, this.fleet.newestPlan(scenario)?.version ?? 0) + 1;
    const desired = {
      plan: { version, epoch: this.fence.epoch, scenario, policy, plannedUnixMs, slot, basis, ...authorship },
      cells,
      ...this.toStore(orders),
    };
    await this.adopt(desired, ordered !== undefined);
    const planMs = Math.round(context.clock.nowMs() - startedMs);
    context.log.info({ version, policy, reason, planMs, requests: this.learning.requests }, 'planned');
    void this.learning.checkpoint();
    return desired;
  }

  private async place(
    policy: PlacementPolicy,
    orders: Order[],
    standing?: Desired['cells'],
  ): Promise<Placed> {
    const { context, planner, contentServer, enrolment, placementFaults } = this.parts;
    const { cellIds } = enrolment;
    this.fleet.keepOnly(cellIds);
    const placed = await (contentServer?.place(planner, policy, cellIds, standing) ??
      planner.plan(policy, undefined, cellIds, standing));
    const fault = placed.controllerFault;
    if (fault) {
      placementFaults[fault.reason]++;
      context.log.warn({ ...fault, policy }, 'the built-in policy stood in for the placement controller');
    }
    return this.orders ? { ...placed, cells: await this.orders.apply(orders, placed.cells) } : placed;
  }

  private toStore(list: Order[]): Pick<Desired, 'orders'> {
    return list.length > 0 ? { orders: { run: this.parts.run, list } } : {};
  }

  /** Rebuilds a plan that the store has lost from the manifests that the agents hold. */
  private async recover(plan: Plan): Promise<void> {
    const { context, messenger, enrolment, scenario } = this.parts;
    messenger.send('survey', 'all', { manifests: true });
    await this.conditions.pause(TIMING.presenceMs);
    const orders = this.fleet.returnedOrders(plan);
    const cells = this.fleet.takeManifests(scenario);
    // A cell that kept quiet gets a new list.
    if (enrolment.cellIds.some((cell) => !cells.has(cell))) {
      await this.learning.catchUp();
      const {
        cells: fresh,
        controllerFault,
        byController,
      } = await this.place(isPlacementPolicy(plan.policy) ? plan.policy : this.parts.policy, orders);
      for (const [cell, contents] of fresh) if (!cells.has(cell)) cells.set(cell, contents);
      // The mix is a new plan, so that every agent ends up with what the store shows.
      plan = { ...plan, version: plan.version + 1, epoch: this.fence.epoch };
      plan = plainPlan({ ...plan, controllerFault, byController: byController && plan.byController });
    }
    this.parts.contentServer?.resume({ plan, cells });
    await this.adopt({ plan, cells, ...this.toStore(orders) });
    context.log.warn({ version: plan.version }, 'rebuilt the plan from the agents');
  }

  private async restore(): Promise<void> {
    this.rewrite = false;
    await this.adopt(this.desired!);
  }

  private async adopt(desired: Desired, mayFail = false): Promise<void> {
    assert(desired.plan.version >= (this.desired?.plan.version ?? 0), 'plan versions never fall');
    await this.persist('the plan', () => this.state.writeDesired(this.fence, desired), mayFail);
    this.ordersInForce = desired.orders?.list ?? [];
    this.desired = desired;
    // Ahead of the manifests, so that the fault is counted before the next slot whatever the agents say.
    if (desired.plan.controllerFault) this.parts.announce();
    this.fleet.reconcile(desired, true);
  }

  /** Writes until it has been stored. With `mayFail`, a refusal ends it. */
  private async persist(what: string, write: () => Promise<boolean>, mayFail = false): Promise<void> {
    for (;;) {
      if (this.closed) throw new Error('the provider is no longer the leader');
      const stored = await write().catch((error: unknown) => {
        if (mayFail && error instanceof Refusal) throw error;
        this.warn({ cause: messageOf(error) }, `cannot store ${what}; still trying`);
      });
      if (stored && !this.closed) return;
      await this.conditions.pause(TICK_MS);
    }
  }
}
