// Checks a controller's answer against the constraints, and scores it against the bound.
import { findViolations } from '../delivery/violations.js';
import { capacityMbps, wholeBlocks, type MeasuredProblem } from '../delivery/bands.js';
import { readBandPlan, restatesBlocks } from '../delivery/slot-bands.js';
import { certifyBands } from '../delivery/band-certificate.js';
import { isSilentWhenIdle, onUsedBlocks, type Latitude } from '../delivery/block-use/index.js';
import { certify } from '../delivery/certificate.js';
import { capOf, weightOf } from '../delivery/problem.js';
import type { Allocation, DeliveryProblem, DeliverySolution } from '../delivery/problem.js';
import { waterLevel } from '../delivery/shaping.js';
import { toAllocation } from '../delivery/slot.js';
import { InputError } from '../errors.js';
import { quoted } from '../runtime/text/phrases.js';
import type { ControllerGrant } from './types.js';
import type { ControllerFault } from '../figures/types.js';

/** Below what agents allow, so that an answer that passes here passes there. */
const TOLERANCE = 1e-10;
/** A rate may have been rounded down on its way here. */
const FULL_SHARE = 0.999;

const BANDED_FIELD_TYPES = { user: 'string', cell: 'string', mbps: 'number' };
const FIELD_TYPES = { ...BANDED_FIELD_TYPES, resourceBlocks: 'number' };

type Grant = ControllerGrant & { airtime?: unknown };

export function shown(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function grantsIn(answer: unknown, fieldTypes: object): Grant[] {
  const list = Array.isArray(answer) ? answer : (answer as { grants?: unknown } | undefined)?.grants;
  if (!Array.isArray(list)) throw new InputError(`expected a list of grants, but got ${shown(answer)}`);
  for (const [index, grant] of (list as (Record<string, unknown> | undefined)[]).entries()) {
    if (typeof grant !== 'object' || grant === null)
      throw new InputError(`grants[${index}] is ${shown(grant)}, not a grant`);
    if (
      'resourceBlocks' in fieldTypes &&
      !grant.resourceBlocks &&
      (grant.airtime as unknown[] | undefined)?.length
    )
      throw new InputError(`grants[${index}] has airtime, but the answer has no bands`);
    for (const [field, type] of Object.entries(fieldTypes)) {
      const value = grant[field];
      if (typeof value === type || (field === 'mbps' && (value === undefined || value === null))) continue;
      throw new InputError(`grants[${index}].${field} must be a ${type}, but is ${shown(value)}`);
    }
  }
  return list as Grant[];
}

/** Gives the `open` users what their blocks carry, up to their caps; misses share by weight the backhaul that is left. */
function fillRates(problem: DeliveryProblem, allocation: Allocation, open: (user: number) => boolean): void {
  const { link, mbps } = allocation;
  const leftMbps = problem.backhaulMbps.slice();
  const misses = Array.from(leftMbps, (): number[] => []);
  link.forEach((granted, user) => {
    if (granted < 0) return;
    if (open(user)) mbps[user] = Math.min(capacityMbps(problem, allocation, user), capOf(problem, user));
    if (problem.linkCached[granted] || !(mbps[user] > 0)) return;
    if (open(user)) misses[problem.linkCell[granted]].push(user);
    else leftMbps[problem.linkCell[granted]] -= mbps[user];
  });
  misses.forEach((users, cell) => {
    const capMbps = Float64Array.from(users, (user) => mbps[user]);
    const weight = Float64Array.from(users, (user) => weightOf(problem, user));
    const level = waterLevel(capMbps, users.length, Math.max(0, leftMbps[cell]), weight);
    users.forEach((user, i) => (mbps[user] = Math.min(mbps[user], weight[i] * level)));
  });
}

function read(problem: DeliveryProblem, answer: unknown): { grants: Grant[]; allocation: Allocation } {
  const { bands, grants: listed } = (answer ?? {}) as { bands?: unknown; grants?: unknown };
  const banded = bands !== undefined && bands !== null && !restatesBlocks(problem, bands, listed);
  const grants = grantsIn(answer, banded ? BANDED_FIELD_TYPES : FIELD_TYPES);
  const allocation = toAllocation(
    problem,
    grants.map(({ user, cell, resourceBlocks, mbps }) => {
      return { user, cell, resourceBlocks: banded ? 0 : resourceBlocks, mbps: mbps ?? 0 };
    }),
  );
  // A controller need not know of caps, so a rate above one is no fault.
  allocation.mbps = allocation.mbps.map((mbps, user) => Math.min(mbps, capOf(problem, user)));
  if (banded) {
    const plan = (allocation.bandPlan = readBandPlan(problem as MeasuredProblem, bands, grants));
    allocation.resourceBlocks = wholeBlocks(problem, allocation.link, plan.bands, plan.airtime);
  }
  return { grants, allocation };
}

/** A rate that fills the user's blocks is no limit: the controller could not have named a higher one. */
function transmitted(
  problem: MeasuredProblem,
  allocation: Allocation,
  open: (user: number) => boolean,
): Allocation {
  const stated: Latitude['stated'] = (user) => {
    const statedMbps = open(user) ? 0 : allocation.mbps[user];
    return {
      statedMbps,
      shaped: !open(user) && statedMbps < FULL_SHARE * capacityMbps(problem, allocation, user),
    };
  };
  return onUsedBlocks(problem, allocation, { stated });
}

/** A `final` answer, such as a recorded one, already keeps to the blocks that it uses. */
export function checkAnswer(
  problem: DeliveryProblem,
  answer: unknown,
  final = false,
): DeliverySolution | ControllerFault {
  let grants: Grant[];
  let allocation: Allocation;
  try {
    ({ grants, allocation } = read(problem, answer));
  } catch (error) {
    if (error instanceof InputError) return { reason: 'invalid', detail: error.message };
    throw error;
  }
  const unrated = new Set(grants.filter(({ mbps }) => typeof mbps !== 'number').map(({ user }) => user));
  const open = (user: number): boolean => unrated.has(problem.userIds[user]);
  fillRates(problem, allocation, open);

  // A rate of 0 that we filled in is no fault of the controller's: that user goes unserved.
  const violations = findViolations(problem, allocation, TOLERANCE).filter(
    ({ kind, user }) => !(kind === 'no-rate' && open(user!)),
  );
  if (violations.length === 0) {
    if (!final && isSilentWhenIdle(problem)) allocation = transmitted(problem, allocation, open);
    return allocation.bandPlan
      ? certifyBands(problem as MeasuredProblem, allocation)
      : certify(problem, allocation);
  }
  const [{ user, cell, message }] = violations;
  const who =
    user === undefined ? `cell ${quoted(problem.cellIds[cell!])}` : `user ${quoted(problem.userIds[user])}`;
  const more = violations.length > 1 ? ` (and ${violations.length - 1} more)` : '';
  return { reason: 'invalid', detail: `${who} ${message}${more}` };
}
