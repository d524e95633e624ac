// Tells the cells that ask what a copy of each heard request's content is worth to them.
import { hitGains } from '../../lib/delivery/hit-gains.js';
import type { DeliveryProblem, DeliverySolution } from '../../lib/delivery/problem.js';
import { mutingOf } from '../../lib/learning/link-value.js';
import type { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';
import { linkValues } from './link-values.js';

type Gains = Pick<wire.IGrant, 'hitGains' | 'backhaulPrice'>;

/** Per cell; nothing for one that does not ask. */
export function gainsByCell(
  reports: (wire.Report | undefined)[],
  problem: DeliveryProblem,
  solution: DeliverySolution,
  deliveryPolicy: string,
): (Gains | undefined)[] {
  if (!reports.some((report) => report?.wantsGains)) return [];
  const { linkStart, linkCell } = problem;
  const linkMbpsPerRb = linkValues(problem, mutingOf(deliveryPolicy));
  const gains = hitGains({ ...problem, linkMbpsPerRb }, solution);
  const indexes = new Map(problem.userIds.map((id, user) => [id, user]));
  return reports.map((report, cell) => {
    if (!report?.wantsGains) return undefined;
    const gainOf = (id: string): number => {
      const user = indexes.get(id)!;
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++)
        if (linkCell[link] === cell) return gains[link];
      return 0;
    };
    return { hitGains: heardIn(report).user.map(gainOf), backhaulPrice: solution.backhaulPrice[cell] };
  });
}
