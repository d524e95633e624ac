// From the needs in the cells' reports to the problem's caps and weights.
import type { DeliveryProblem } from '../../lib/delivery/problem.js';
import { capMbpsOf, type Need } from '../../lib/model/traffic.js';
import type { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';

/** A viewer's weight rises as its buffer falls below `belowMs`, to `mostFactor` times as much when it is empty. */
const LOW_BUFFER = { belowMs: 5_000, mostFactor: 64 };

export function withNeeds<Problem extends DeliveryProblem>(
  problem: Problem,
  reports: (wire.Report | undefined)[],
  slotMs: number,
): Problem {
  const byUser = new Map<string, Need>();
  for (const heard of reports.map((report) => report && heardIn(report))) {
    heard?.need?.forEach((need, i) => {
      // The cell that serves a user knows best how little is left.
      if (need && capMbpsOf(need, slotMs) <= capMbpsOf(byUser.get(heard.user[i]), slotMs))
        byUser.set(heard.user[i], need);
    });
  }
  if (byUser.size === 0) return problem;
  const needs = problem.userIds.map((user) => byUser.get(user));
  const weight = Float64Array.from(needs, (need) => need?.weight || 1);
  const capMbps = Float64Array.from(needs, (need) => capMbpsOf(need, slotMs));
  return { ...problem, needs, weight, capMbps };
}

export function favouringLowBuffers(problem: DeliveryProblem): DeliveryProblem {
  const { needs, weight } = problem;
  if (!needs || !weight) return problem;
  const lack = (user: number): number =>
    Math.max(0, 1 - (needs[user]?.bufferMs ?? Infinity) / LOW_BUFFER.belowMs);
  return { ...problem, weight: weight.map((own, user) => own * LOW_BUFFER.mostFactor ** lack(user)) };
}
