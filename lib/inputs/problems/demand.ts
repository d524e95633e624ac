import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { IdTable } from '../../model/world/names.js';
import { overloadOf, place, PLACEMENT_POLICIES, type PlacementPolicy } from '../../placement/index.js';
import type { PlacementLocation, PlacementProblem } from '../../model/placement-problem.js';
import { type DemandInput, parseDemand } from './demand-schema.js';

export type { DemandInput };

export interface PlaceOptions {
  /** `priced` when absent. */
  policy?: PlacementPolicy;
  /** Seeds the random choices of `priced` and `weighted`; 1 when absent. */
  seed?: number;
}

export interface PlacedContents {
  /** Per cell, the contents to hold, most valuable first, and its own `load`. */
  cells: { id: string; contents: string[]; load: number }[];
  /**
   * The RBs that every user's minimum rate needs on its fastest link, over the RBs there are.
   * Above 1 the network is overloaded, whatever it caches.
   */
  load: number;
}

/** Rounded probabilities may add up to a little over 1. */
const MAX_TOTAL = 1.05;
const DEFAULT_MIN_RATE_MBPS = 5;

/** Decides what each cell should cache. Throws an InputError that names the place of any fault. */
export function placeContents(demand: DemandInput, options: PlaceOptions = {}): PlacedContents {
  const { policy = 'priced', seed = 1 } = options;
  if (!PLACEMENT_POLICIES.includes(policy)) {
    throw new InputError(
      `policy: there is no ${quote(policy)}. Use one of ${PLACEMENT_POLICIES.join(', ')}.`,
    );
  }
  if (seed !== seed >>> 0) throw new InputError(`seed: give a whole number from 0 to ${2 ** 32 - 1}.`);
  const { problem, contentIds, withLoads } = readDemand(demand, seed);
  return withLoads(place(problem, policy).map((held) => Array.from(held, (content) => contentIds[content])));
}

interface CheckedDemand {
  input: DemandInput;
  problem: PlacementProblem;
  contentIds: string[];
  /** The result in which the cells hold these contents. */
  withLoads(lists: string[][]): PlacedContents;
}

export function readDemand(demand: DemandInput, seed: number): CheckedDemand {
  const input = parseDemand(demand);
  const { problem, contentIds } = problemOf(input, seed);
  const overload = overloadOf(problem);
  const rounded = (load: number): number => Number(Math.min(load, 1e300).toPrecision(4));
  const withLoads = (lists: string[][]): PlacedContents => ({
    cells: input.cells.map(({ id }, cell) => ({
      id,
      contents: lists[cell],
      load: rounded(overload.cells[cell]),
    })),
    load: rounded(overload.network),
  });
  return { input, problem, contentIds, withLoads };
}

function quote(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : String(JSON.stringify(value));
  return text.length > 80 ? `${text.slice(0, 80)}...` : text;
}

function indexIds(items: { id: string }[], list: string): Map<string, number> {
  const indexes = new Map<string, number>();
  items.forEach(({ id }, index) => {
    if (indexes.has(id)) {
      const twin = `${list}[${indexes.get(id)}]`;
      throw new InputError(`${list}[${index}].id: ${quote(id)} is also ${twin}. Give each its own id.`);
    }
    indexes.set(id, index);
  });
  return indexes;
}

/** What to divide probabilities by so that they add up to at most 1. */
function excess(probabilities: number[], at: string): number {
  const total = probabilities.reduce((a, b) => a + b, 0);
  if (total <= MAX_TOTAL) return Math.max(1, total);
  throw new InputError(
    `${at}: the probabilities add up to ${Number(total.toPrecision(4))}. Divide them by their sum.`,
  );
}

function problemOf(input: DemandInput, seed: number): { problem: PlacementProblem; contentIds: string[] } {
  const cellIndexes = indexIds(input.cells, 'cells');
  indexIds(input.users, 'users');
  const contents = new IdTable();
  const contentIndex = (id: string, at: string): number => {
    if (id === '' || id.length > LIMITS.idLength) {
      throw new InputError(`${at}: a content id needs 1 to ${LIMITS.idLength} characters.`);
    }
    const index = contents.add(id, LIMITS.contents);
    if (index < 0)
      throw new InputError(`${at}: more than ${LIMITS.contents} contents. Leave out the rarest.`);
    return index;
  };
  const users = input.users.map((user, index) => {
    const at = `users[${index}].preferences`;
    const ids = Object.keys(user.preferences);
    const probabilities = ids.map((id) => {
      const value = user.preferences[id];
      if (typeof value === 'number' && value >= 0 && value <= 1) return value;
      throw new InputError(`${at}[${quote(id)}]: give a probability from 0 to 1, not ${quote(value)}.`);
    });
    const total = excess(probabilities, at);
    return {
      minRateMbps: user.minRateMbps ?? DEFAULT_MIN_RATE_MBPS,
      activity: user.activity ?? 1,
      contents: new Int32Array(ids.map((id) => contentIndex(id, at))),
      probabilities: new Float32Array(probabilities.map((probability) => probability / total)),
      locations: locationsOf(user.locations, cellIndexes, `users[${index}].locations`),
    };
  });
  const contentBytes = sizesOf(input, contents.ids);
  const problem = { cells: input.cells, users, contentCount: contents.count, contentBytes, seed };
  return { problem, contentIds: contents.ids };
}

function locationsOf(
  locations: DemandInput['users'][number]['locations'],
  cellIndexes: Map<string, number>,
  at: string,
): PlacementLocation[] {
  const total = excess(
    locations.map(({ probability }) => probability),
    at,
  );
  return locations.map(({ probability, cell, links }, index) => {
    const fault = (key: string, cause: string): never => {
      throw new InputError(`${at}[${index}].${key}: ${cause}.`);
    };
    const cellIndex = (id: string, key: string): number =>
      cellIndexes.get(id) ?? fault(key, `there is no cell ${quote(id)}. Add it to "cells" or correct the id`);
    const linked = new Set<number>();
    links.forEach((link, i) => {
      const key = `links[${i}].cell`;
      linked.add(cellIndex(link.cell, key));
      if (linked.size === i) fault(key, `a second link to ${quote(link.cell)}. Keep one`);
    });
    return {
      probability: probability / total,
      cell: cellIndex(cell, 'cell'),
      linkCell: Int32Array.from(linked),
      linkMbpsPerRb: new Float64Array(links.map((link) => link.mbpsPerRb)),
    };
  });
}

function sizesOf({ cells, contentBytes = {} }: DemandInput, contentIds: string[]): Float64Array | undefined {
  const limited = cells.findIndex((cell) => cell.cacheBytes !== undefined);
  if (limited < 0) return undefined;
  return Float64Array.from(contentIds, (id) => {
    const at = `contentBytes[${quote(id)}]`;
    if (!Object.hasOwn(contentBytes, id)) {
      throw new InputError(`${at}: missing. cells[${limited}] has cacheBytes, so give every content's size.`);
    }
    if (Number.isFinite(contentBytes[id]) && contentBytes[id] > 0) return contentBytes[id];
    throw new InputError(`${at}: give a size above 0, not ${quote(contentBytes[id])}.`);
  });
}
