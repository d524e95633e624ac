import { sum } from '../numeric/sum.js';
import { admit } from './admission.js';
import type { MeasuredProblem } from './bands.js';
import { Candidates } from './coordinated/candidates.js';
import { groupsOf } from './coordinated/carrier.js';
import { bestLinks, Links } from './links.js';
import type { Allocation, DeliveryProblem } from './problem.js';

function seatsOf(problem: DeliveryProblem, muting: boolean): Int32Array {
  if (muting) return new Candidates(problem as MeasuredProblem, groupsOf(problem as MeasuredProblem)).seats;
  const links = new Links(problem);
  return admit(links, bestLinks(problem, links.logRate), links.logRate).link;
}

/** How many users the slot has room for, by the grants that the allocation's bound covers. */
export function servableUsers(problem: DeliveryProblem, allocation: Allocation): number {
  const countServed = (link: Int32Array): number => sum(link, (granted) => granted >= 0);
  const served = countServed(allocation.link);
  if (served === problem.userCount) return served;
  return Math.max(served, countServed(seatsOf(problem, allocation.bandPlan !== undefined)));
}
