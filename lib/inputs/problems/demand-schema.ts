import { z } from 'zod';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { PlacementCell } from '../../model/placement-problem.js';

/** A placement problem, as `cellhaul place` reads it. */
export interface DemandInput {
  cells: ({ id: string } & PlacementCell)[];
  users: {
    id: string;
    /** 5 when absent. */
    minRateMbps?: number;
    /** The chance that the user requests something in a slot; 1 when absent. */
    activity?: number;
    /** By content id, the chance that a request is for it. They add up to at most 1. */
    preferences: Record<string, number>;
    locations: {
      probability: number;
      /** The cell whose area the location lies in. */
      cell: string;
      links: { cell: string; mbpsPerRb: number }[];
    }[];
  }[];
  /** Sizes by content id; needed when a cell has `cacheBytes`. */
  contentBytes?: Record<string, number>;
}

const id = z.string().min(1).max(LIMITS.idLength);
const share = z.number().min(0).max(1);
const rate = z.number().min(0).max(1e9);
// z.record would drop a content named __proto__, so the entries are checked as they are converted.
const numbersById = z.custom<Record<string, number>>(
  (value) => Object.prototype.toString.call(value) === '[object Object]',
  'expected an object of numbers by content id, such as {"film-1": 0.7}',
);

const cell = z.strictObject({
  id,
  resourceBlocks: z.number().int().min(0).max(LIMITS.resourceBlocks),
  backhaulMbps: rate,
  cacheItems: z.number().int().min(0).max(LIMITS.cacheItems),
  cacheBytes: z.number().min(0).optional(),
});
const link = z.strictObject({ cell: id, mbpsPerRb: rate });
const location = z.strictObject({ probability: share, cell: id, links: z.array(link).max(LIMITS.cells) });
const user = z.strictObject({
  id,
  minRateMbps: rate.optional(),
  activity: share.optional(),
  preferences: numbersById,
  locations: z.array(location).max(LIMITS.locationsPerUser),
});
const demand = z.strictObject({
  cells: z.array(cell).max(LIMITS.cells),
  users: z.array(user).max(LIMITS.users),
  contentBytes: numbersById.optional(),
});
const SHAPES = { '': demand, cells: cell, users: user, locations: location, links: link };

function explain(issue: z.core.$ZodIssue): string {
  if (issue.code === 'unrecognized_keys') {
    const list = (issue.path.at(-2) ?? '') as keyof typeof SHAPES;
    const keys = Object.keys(SHAPES[list].shape).join(', ');
    return `unknown key ${JSON.stringify(issue.keys[0])}. The keys here are ${keys}`;
  }
  if (issue.code === 'invalid_type' && issue.input === undefined)
    return `missing. Add this ${issue.expected}`;
  return issue.message.replace(/^Invalid input: /, '').replace(/^Too/, 'too');
}

/** Checks the shape; `demandOf` checks what refers to what. */
export function parseDemand(value: unknown): DemandInput {
  const result = demand.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  // A misspelt key is also a missing one, and the spelling is the better clue.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  throw new InputError(`${z.core.toDotPath(issue.path) || 'top level'}: ${explain(issue)}.`);
}
