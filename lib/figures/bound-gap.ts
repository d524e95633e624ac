import { sum } from '../numeric/sum.js';
import type { wire } from '../protocol/messages.js';
import { isMissed, type SlotRecord } from './record.js';

/** Room, per user, for sums that were added up in another order. */
const ROUNDING = 1e-9;

const weightOf = ({ weight }: wire.Delivery): number => weight || 1;

/**
 * A bound holds for the cells that a scheduler heard and the users that it granted. So it says nothing of a
 * slot in which a cell acted alone or went unheard, or in which someone got nothing who could be served.
 */
export function isProven(record: SlotRecord, served: number): boolean {
  const { summaries, outcomes } = record;
  return (
    !isMissed(record) &&
    !outcomes.some(({ fallback }) => fallback) &&
    outcomes.length >= sum(summaries, ({ zoneCells }) => zoneCells) &&
    served >= sum(summaries, ({ servable, users }) => servable ?? users)
  );
}

/** The share by which the weighted geometric mean of the delivered rates is below the bound, in a proven slot. */
export function gapOf(summaries: wire.Summary[], deliveries: wire.Delivery[]): number {
  const weights = sum(deliveries, weightOf) || 1;
  const delivered = sum(deliveries, (delivery) => weightOf(delivery) * Math.log(delivery.mbps));
  const lost = sum(summaries, ({ utility }) => utility) - delivered;
  const shortfall =
    sum(summaries, ({ upperBound, utility }) => upperBound - utility) +
    (lost > ROUNDING * weights ? lost : 0);
  return -Math.expm1(-Math.max(0, shortfall) / weights);
}
