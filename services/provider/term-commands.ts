import { Refusal } from '../../lib/errors.js';
import { lockstepPatienceMs, TIMING } from '../../lib/limits.js';
import { isPlacementPolicy, PLACEMENT_POLICIES } from '../../lib/placement/index.js';
import { CommandServer } from '../../lib/protocol/commands.js';
import type { wire } from '../../lib/protocol/messages.js';
import { appliesAt, plainOrder, type Order } from '../../lib/protocol/orders.js';
import type { Desired } from '../../lib/protocol/state/cache-state.js';
import { DEMAND_MOVED } from './calendar.js';
import type { LeadingProvider } from './leading-provider.js';
import type { ProviderParts } from './parts.js';

/** Carries out an operator's commands during one term, and replies once they have taken effect. */
export class TermCommands {
  readonly server: CommandServer;

  constructor(
    private readonly parts: ProviderParts,
    private readonly term: LeadingProvider,
  ) {
    this.server = new CommandServer(parts.messenger, ({ id, order, changeCell, replan, reviewAfterSlot }) => {
      if (order) return this.order({ ...plainOrder(order), id, unixMs: parts.context.clock.unixMs() });
      if (typeof reviewAfterSlot === 'number') return this.review(reviewAfterSlot);
      return changeCell ? this.changeCell(changeCell) : this.replan(replan);
    });
  }

  private async replan(policy: string | null): Promise<wire.IReply> {
    const { term } = this;
    if (policy === null) throw new Error('that command is not for a provider');
    if (policy && !isPlacementPolicy(policy)) {
      throw new Error(`"${policy}" is no placement policy; use ${PLACEMENT_POLICIES.join(', ')}`);
    }
    await term.conditions.until(() => term.desired !== undefined && term.surveyed);
    if (this.parts.calendar.lockstep) await this.readWholeHistory();
    return this.announce(await term.stored.jobs.take(() => term.placements.plan('command', policy)));
  }

  /** Plans only if a move in demand calls for it, and otherwise replies with no plan. */
  private async review(slot: number): Promise<wire.IReply> {
    const { term } = this;
    await term.conditions.until(() => term.desired !== undefined);
    await this.readWholeHistory();
    if (!this.parts.calendar.dueEarly(term.desired!.plan, term.learning.dueSlot, slot)) return {};
    const plan = (): Promise<Desired> => term.placements.plan(DEMAND_MOVED, undefined, undefined, slot);
    return this.announce(await term.stored.jobs.take(plan));
  }

  /** Replies once every live agent has answered the plan, or has had its time, and the store shows their answers. */
  private async onceAnswered(
    judge: (desired: Desired) => wire.IReply,
    store = (): Promise<void> => this.term.stored.held.write(),
  ): Promise<wire.IReply> {
    const { term } = this;
    const { lockstep } = this.parts.calendar;
    const patienceMs = lockstepPatienceMs(this.parts.enrolment.cellIds.length) / (lockstep ? 1 : 2);
    // In lockstep, an agent that only seems gone would serve the next slot from its old cache.
    const answered = (): boolean =>
      !term.fleet.awaits(term.desired!) && (!lockstep || term.fleet.allAnswered(term.desired!));
    await term.conditions.until(answered, patienceMs);
    // Before the write, since another plan may follow meanwhile, which no agent has had time to answer.
    const reply = judge(term.desired!);
    await store().catch(() => {});
    return reply;
  }

  private announce({ plan }: Desired): Promise<wire.IReply> {
    return this.onceAnswered((latest) => ({ plan, ...this.term.fleet.reception(latest) }));
  }

  /** Replies once the agents and schedulers have taken the change in, or have had their time. */
  private async changeCell(asked: wire.CellChange): Promise<wire.IReply> {
    const { term } = this;
    const { enrolment } = this.parts;
    await term.conditions.until(() => term.loaded && term.surveyed);
    await term.cells.change(asked);
    await term.conditions.until(() => term.desired !== undefined);
    // The next tick may have planned for it already.
    const { plan } = await term.stored.jobs.take(async () =>
      term.placements.fitsCells(term.desired!) ? term.desired! : term.placements.plan('the cells changed'),
    );
    // An agent that was refused is heard only from its next presence on.
    const isHeard = (): boolean =>
      asked.retired || !term.fleet.cellsWithout(term.desired!).includes(asked.cell);
    await term.conditions.until(
      () => enrolment.pendingZones.length === 0 && isHeard(),
      TIMING.presenceTimeoutMs,
    );
    return this.onceAnswered(
      (latest) => ({
        plan,
        ...term.fleet.reception(latest),
        pendingZones: enrolment.pendingZones,
      }),
      () => term.audit(),
    );
  }

  private async order(order: Order): Promise<wire.IReply> {
    const { term } = this;
    const { placements, stored, fleet } = term;
    const { orders } = placements;
    if (!orders) throw new Refusal('this network is no testbed, so its caches hold no real contents.');
    await term.conditions.until(() => term.desired !== undefined && term.surveyed);
    await orders.check(order);
    await stored.jobs.take(async () => {
      const behind = Object.values(fleet.unconfirmed(term.desired!)).flat();
      await placements.plan(order.kind, undefined, await orders.add(stored.ordersInForce, order, behind));
    });
    this.parts.context.log.info({ kind: order.kind, content: order.content }, 'took an order');
    return this.onceAnswered((latest) => this.progressOf(order, latest));
  }

  private progressOf(order: Order, desired: Desired): wire.IReply {
    const { fleet } = this.term;
    const { plan, cells } = desired;
    const concerned = (list: string[]): string[] => list.filter((cell) => appliesAt(order, cell));
    const { pendingCells, refusingCells } = fleet.unconfirmed(desired);
    const held = fleet.heldBy([...cells.keys()]);
    const isFetching = (cell: string): boolean =>
      cells.get(cell)!.some(({ id }) => id === order.content) &&
      !held.get(cell)?.contents.includes(order.content);
    return {
      plan,
      pendingCells: concerned(pendingCells),
      refusingCells: concerned(refusingCells),
      fetchingCells: concerned([...cells.keys()]).filter(isFetching),
    };
  }

  /** In lockstep a plan must not depend on how much of the history could be read. */
  private async readWholeHistory(): Promise<void> {
    const { term } = this;
    while (!term.closed) {
      await term.learning.catchUp();
      const { readFailure } = term.learning;
      if (!readFailure) return;
      if (readFailure instanceof Refusal)
        throw new Refusal(`it cannot read the request history: ${readFailure.message}`);
      await term.conditions.pause(TIMING.historyPollMs);
    }
  }
}
