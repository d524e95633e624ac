import type { MeasuredProblem } from '../../lib/delivery/bands.js';
import { servableUsers } from '../../lib/delivery/servable.js';
import type { DeliveryProblem } from '../../lib/delivery/problem.js';
import { TIMING } from '../../lib/limits.js';
import type { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';
import { Timer } from '../../lib/runtime/clock.js';
import type { Context } from '../../lib/protocol/service.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import type { HistoryWriter } from './history-writer.js';
import type { Decision, Policy } from './policy.js';
import type { RequestDeduplicator } from './request-deduplicator.js';
import type { Roster } from './roster.js';
import { gainsByCell } from './gains.js';
import { wireBands } from './grants.js';
import { sum } from '../../lib/numeric/sum.js';

export interface RoundParts {
  context: Context;
  messenger: Messenger;
  settings: Settings;
  roster: Roster;
  history: HistoryWriter;
  deduplicator: RequestDeduplicator;
  /** For a silent cell in lockstep. */
  patienceMs: number;
}

export type Opening = Required<Omit<wire.ISlot, '$unknowns'>>;

/** A controller gets this much of a slot, however late the reports were. */
const LEAST_CONTROLLER_SHARE = 0.05;

/** Of one slot in lockstep, before a silent cell is given up. Each makes the others report again. */
const [FEWEST_OPENINGS, MOST_OPENINGS] = [3, TIMING.lockstepTimeoutMs / TIMING.resendMs];

/** One slot at the scheduler: open, collect reports, solve, grant, collect outcomes. */
export class Round {
  /** How long the reports took, if all of them came. */
  reportsMs = 0;
  private phase: 'reports' | 'solving' | 'outcomes' | 'ended' = 'reports';
  private openedMs = 0;
  private warnedOfDemand = false;
  private readonly reports: (wire.Report | undefined)[];
  private awaitedReports = new Set<number>();
  private readonly awaitedOutcomes = new Set<number>();
  private readonly summary: wire.ISummary;
  private solved?: MeasuredProblem;
  private readonly deadline: Timer;
  private readonly resend: Timer;

  /** With no `policy` the scheduler plays dead, as a `stop-scheduler` event asks. */
  constructor(
    private readonly parts: RoundParts,
    readonly opening: Opening,
    private readonly policy: Policy | undefined,
    private readonly ended: (summary: wire.ISummary, addHistory: () => void) => void,
    private readonly worked?: (workMs: number) => void,
  ) {
    const { context, roster } = parts;
    const { zone, epoch, slot, deliveryPolicy } = opening;
    this.summary = { zone, epoch, slot, deliveryPolicy, missed: true };
    this.reports = roster.cellIds.map(() => undefined);
    this.deadline = new Timer(context.clock);
    this.resend = new Timer(context.clock);
  }

  /** In lockstep the opening is repeated, later where the last slot's reports took long. */
  start(lastReportsMs = 0): void {
    const { context, messenger, patienceMs, roster, settings } = this.parts;
    const { opening } = this;
    const { zone, slotMs, lockstep } = opening;
    this.awaitedReports = roster.expect();
    this.openedMs = context.clock.nowMs();
    messenger.send('slot', zone, opening);
    const resendMs = Math.min(
      Math.max(patienceMs / MOST_OPENINGS, 2 * lastReportsMs),
      patienceMs / FEWEST_OPENINGS,
    );
    if (lockstep) this.resend.repeat(resendMs, () => messenger.send('slot', zone, opening));
    const waitMs = lockstep ? patienceMs : slotMs * settings.delivery.reportDeadlineShare;
    this.deadline.set(waitMs, () => this.grant());
  }

  onReport(cell: number, report: wire.Report): void {
    const { messenger } = this.parts;
    if (this.phase !== 'reports' || !this.isOurs(report))
      return messenger.drop('stale', 'report', report.cell);
    if (this.reports[cell]) return messenger.drop('duplicate', 'report', report.cell);
    this.reports[cell] = report;
    this.awaitedOutcomes.add(cell);
    this.stopWaitingFor(cell);
  }

  onOutcome(cell: number, outcome: wire.Outcome): void {
    if (outcome.epoch === this.opening.epoch) this.policy?.belief.onOutcome(outcome);
    if (!this.isOurs(outcome) || !this.awaitedOutcomes.delete(cell)) return;
    if (this.phase === 'outcomes' && this.awaitedOutcomes.size === 0) this.end();
  }

  /** A cell cannot report without its demand, so lockstep waits for the traffic service however long it takes. */
  onDemandAwaited(): void {
    if (!this.opening.lockstep || this.phase !== 'reports') return;
    const { context, patienceMs } = this.parts;
    this.deadline.set(patienceMs, () => this.grant());
    if (this.warnedOfDemand || context.clock.nowMs() - this.openedMs < TIMING.presenceTimeoutMs) return;
    this.warnedOfDemand = true;
    context.log.warn({ slot: this.opening.slot }, 'waiting for the traffic service');
  }

  stopWaitingFor(cell: number): void {
    this.awaitedReports.delete(cell);
    if (this.awaitedReports.size > 0 || this.phase !== 'reports') return;
    this.grant();
  }

  /** The cell has left, and will send nothing more. */
  dismiss(cell: number): void {
    const owed = this.awaitedOutcomes.delete(cell);
    if (this.phase === 'reports') {
      this.reports[cell] = undefined;
      this.stopWaitingFor(cell);
    } else if (owed && this.phase === 'outcomes' && this.awaitedOutcomes.size === 0) this.end();
  }

  /** Ends the slot with whatever has come in. */
  end(): void {
    if (this.phase === 'ended') return;
    const { context, history, roster, deduplicator } = this.parts;
    this.abandon();
    if (this.opening.lockstep) for (const cell of this.awaitedOutcomes) roster.giveUpOn(cell);
    this.summary.loopMs = context.clock.nowMs() - this.openedMs;
    this.ended(this.summary, () => {
      if (!this.solved) return;
      const { epoch, slot } = this.opening;
      history.add(epoch, slot, deduplicator.sift(this.present, this.solved), this.policy!.builtIn);
    });
  }

  abandon(): void {
    this.phase = 'ended';
    this.deadline.clear();
    this.resend.clear();
  }

  private get present(): (wire.Report | undefined)[] {
    return this.reports.map((report) => (report?.absent ? undefined : report));
  }

  private isOurs({ epoch, slot }: wire.Report | wire.Outcome): boolean {
    return epoch === this.opening.epoch && slot === this.opening.slot;
  }

  private grant(): void {
    const { context, messenger, roster, settings } = this.parts;
    const { zone, slot, slotMs, lockstep } = this.opening;
    const startMs = context.clock.nowMs();
    this.phase = 'solving';
    if (this.awaitedReports.size === 0) this.reportsMs = startMs - this.openedMs;
    this.deadline.clear();
    this.resend.clear();
    if (lockstep) for (const cell of this.awaitedReports) roster.giveUpOn(cell);
    this.summary.reports = this.reports.filter(Boolean).length;

    if (!this.policy) return this.awaitOutcomes();
    const { present } = this;
    const solved = (this.solved = this.policy.belief.problem(present, roster.cellIds, slot, slotMs));
    const offeredLinks = solved.linkCell.length - sum(solved.linkBarred ?? [], (barred) => barred);
    if (offeredLinks < sum(present, (report) => (report ? heardIn(report).user.length : 0)))
      messenger.drop('duplicate', 'report', zone, 'a user is listed twice');
    const solveStartMs = context.clock.nowMs();
    const dueMs = this.openedMs + slotMs * (settings.delivery.controller?.deadlineShare ?? 1);
    const leftMs = lockstep ? undefined : Math.max(dueMs - solveStartMs, slotMs * LEAST_CONTROLLER_SHARE);
    const apply = (decision: Decision): void => {
      if (this.phase === 'ended') return;
      this.summary.solveMs = context.clock.nowMs() - solveStartMs;
      this.summary.controllerFault = decision.fault?.reason;
      this.summary.controllerDetail = decision.fault?.detail;
      this.publish(present, solved, decision);
      const late = !lockstep && context.clock.nowMs() - this.openedMs > settings.slotMs;
      this.summary.missed = late || !context.bus.connected || this.summary.reports === 0;
      this.awaitOutcomes();
    };
    const decision = this.policy.decide(solved, leftMs);
    const awaited = decision instanceof Promise;
    if (!awaited) apply(decision);
    this.worked?.(context.clock.nowMs() - startMs);
    if (!awaited) return;
    // It stands if the next slot opens first.
    Object.assign(this.summary, {
      controllerFault: 'late',
      controllerDetail: 'no answer by the end of the slot',
    });
    decision.then(apply).catch(context.fail);
  }

  private awaitOutcomes(): void {
    const { context } = this.parts;
    const { slotMs, lockstep } = this.opening;
    this.phase = 'outcomes';
    if (this.awaitedOutcomes.size === 0) return this.end();
    const patienceMs = this.parts.patienceMs + (this.parts.settings.radio.driver?.timeoutMs ?? 0);
    const leftMs = lockstep ? patienceMs : this.openedMs + slotMs - context.clock.nowMs();
    this.deadline.set(leftMs, () => this.end());
  }

  private publish(
    reports: (wire.Report | undefined)[],
    solved: DeliveryProblem,
    { solution, grants }: Decision,
  ): void {
    const { epoch, slot } = this.opening;
    const { utility, upperBound, airPrice, backhaulPrice, limitedBy } = solution;
    const gains = gainsByCell(reports, solved, solution, this.policy!.builtIn);
    const granted: number[] = [];
    const cells: wire.ICellPrices[] = [];
    reports.forEach((report, i) => {
      if (!report) return;
      const { cell, instance } = report;
      const { users, bands } = grants[i];
      const grant = { cell, instance, epoch, slot, users, bands };
      this.parts.messenger.send('grant', cell, Object.assign(grant, gains[i]));
      granted.push(i);
      cells.push({ cell, airPrice: airPrice[i], backhaulPrice: backhaulPrice[i], limitedBy: limitedBy[i] });
    });
    const bands = wireBands(solved, solution, granted);
    const extent = {
      users: solved.userCount,
      servable: servableUsers(solved, solution),
      zoneCells: this.parts.roster.size,
    };
    Object.assign(this.summary, { ...extent, utility, upperBound, cells, bands });
  }
}
