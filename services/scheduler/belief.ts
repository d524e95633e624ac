import type { MeasuredProblem } from '../../lib/delivery/bands.js';
import { Calibration } from '../../lib/learning/calibration.js';
import { TIMING } from '../../lib/limits.js';
import { isIdeal } from '../../lib/model/radio/true-rate.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Log } from '../../lib/runtime/log.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { grantResults, type Granted } from './grant-results.js';
import { withNeeds } from './needs.js';
import { buildProblem, keepOwnUsers } from './slot-problem.js';

/** Two misses are far apart if this share of the grants that would end the caution arrived between them. */
const FAR_APART_SHARE = 0.25;

/** What a scheduler holds true of its zone beyond this slot's reports. It comes from earlier outcomes. */
export class Belief {
  /** What the cells said of the slot before the latest problem, in the order of the cells. */
  heard?: { slot: number; outcomes: wire.Outcome[] };
  private readonly calibration: Calibration;
  private last?: { problem: MeasuredProblem; granted?: Granted };
  private readonly outcomes = new Map<string, wire.Outcome>();
  /** Per cell that missed a grant: how many must arrive in a row before it is trusted again, and how many have. */
  private readonly alwaysOn = new Map<string, { neededGrants: number; arrivedGrants: number }>();
  /** Until the first shortfall there is nothing to learn. */
  private learning = false;

  constructor(
    private readonly settings: Settings,
    private readonly logCorrection?: Log['info'],
  ) {
    const { radio, delivery } = settings;
    const { believedCurve: linkCurve } = delivery;
    this.calibration = new Calibration(linkCurve ? { ...radio, linkCurve } : radio);
  }

  onDecision(slot: number, granted: Granted): void {
    if (slot === this.last?.problem.turn) this.last.granted = granted;
  }

  onOutcome(outcome: wire.Outcome): void {
    if (outcome.slot === this.last?.problem.turn) this.outcomes.set(outcome.cell, outcome);
  }

  /**
   * Only cells that report now are learnt from. Each sent its last outcome ahead of this report, so what
   * is learnt depends on no race, and a replay repeats it.
   */
  problem(
    reports: (wire.Report | undefined)[],
    cellIds: readonly string[],
    slot: number,
    slotMs = this.settings.slotMs,
  ): MeasuredProblem {
    const outcomes = reports.map((report, cell) =>
      report && this.last?.problem.resourceBlocks[cell] ? this.outcomes.get(report.cell) : undefined,
    );
    this.heard = this.last && {
      slot: this.last.problem.turn,
      outcomes: cellIds.flatMap((cell) => this.outcomes.get(cell) ?? []),
    };
    this.outcomes.clear();
    for (const outcome of outcomes) if (outcome) this.reviseTrust(outcome);
    if (this.settings.delivery.learnFromOutcomes) this.calibrate(outcomes, slot);

    const problem = withNeeds(buildProblem(reports, cellIds, this.calibration.radio, slot), reports, slotMs);
    if (problem.needs) problem.slotMs = slotMs;
    const unreliable = cellIds.map((id) => this.alwaysOn.has(id));
    for (const [cell, missed] of unreliable.entries()) if (missed) problem.powers.canMute[cell] = 0;
    // The paper's model knows no such caution.
    if (unreliable.includes(true) && !isIdeal(this.settings)) keepOwnUsers(problem, unreliable);
    this.last = { problem };
    return problem;
  }

  /** A cell in fallback transmits where its neighbours count on silence, and serves only its own users. */
  private reviseTrust({ cell, fallback }: wire.Outcome): void {
    const caution = this.alwaysOn.get(cell);
    if (!caution) {
      if (fallback) this.alwaysOn.set(cell, { neededGrants: TIMING.alwaysOnSlots, arrivedGrants: 0 });
    } else if (fallback) {
      // Misses that come thick and fast keep the caution up by themselves, and their end is soon plain.
      if (caution.arrivedGrants >= FAR_APART_SHARE * caution.neededGrants)
        caution.neededGrants = Math.min(2 * caution.neededGrants, TIMING.mostAlwaysOnSlots);
      caution.arrivedGrants = 0;
    } else if (++caution.arrivedGrants >= caution.neededGrants) this.alwaysOn.delete(cell);
  }

  private calibrate(outcomes: (wire.Outcome | undefined)[], slot: number): void {
    const { calibration, last } = this;
    const served = outcomes.map((outcome) => (outcome && !outcome.fallback ? outcome.users : []));
    this.learning ||= served.some((users) => users.some(({ grantedMbps }) => grantedMbps));
    if (!this.learning || !last?.granted) return;
    if (!calibration.learn(grantResults(last.problem, last.granted, served))) return;
    const [leastCurveFactor, marginDb] = [calibration.leastFactor, calibration.marginDb].map((value) =>
      Number(value.toFixed(2)),
    );
    this.logCorrection?.({ slot, leastCurveFactor, marginDb }, 'corrected the link model from outcomes');
  }
}
