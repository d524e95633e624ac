// Checks what a placement policy of the user's own has answered.
import { InputError } from '../errors.js';
import type { ControllerFault } from '../figures/types.js';
import { quoted } from '../runtime/text/phrases.js';
import type { DemandInput } from '../inputs/problems/demand-schema.js';
import { shown } from './answer.js';

type Cell = DemandInput['cells'][number];
/** Undefined for an id that names no content. */
export type BytesOf = (id: string) => number | undefined;

/** Sizes need not be whole, so their sum may be rounded up. Agents allow as much. */
const TOLERANCE = 1e-12;

function contentsIn(list: unknown, at: string, cell: Cell, bytesOf: BytesOf): string[] {
  const { id, cacheItems, cacheBytes = Infinity } = cell;
  if (!Array.isArray(list)) throw new InputError(`${at} must be a list of ids, but is ${shown(list)}`);
  if (list.length > cacheItems)
    throw new InputError(`cell ${quoted(id)} lists ${list.length} contents, but cacheItems is ${cacheItems}`);
  const held = new Set<string>();
  let heldBytes = 0;
  for (const [index, content] of (list as unknown[]).entries()) {
    if (typeof content !== 'string')
      throw new InputError(`${at}[${index}] must be a string, but is ${shown(content)}`);
    const bytes = bytesOf(content);
    if (bytes === undefined) throw new InputError(`${at}[${index}]: there is no content ${quoted(content)}`);
    if (held.has(content)) throw new InputError(`cell ${quoted(id)} lists ${quoted(content)} twice`);
    held.add(content);
    heldBytes += bytes;
  }
  if (heldBytes > cacheBytes * (1 + TOLERANCE))
    throw new InputError(`cell ${quoted(id)} lists ${heldBytes} bytes, but cacheBytes is ${cacheBytes}`);
  return [...held];
}

function listsIn(answer: unknown, cells: Cell[], bytesOf: BytesOf): string[][] {
  const entries = (answer as { cells?: unknown } | undefined)?.cells;
  if (!Array.isArray(entries)) {
    const got = Array.isArray(answer) ? 'a list' : shown(answer);
    throw new InputError(`expected {"cells": [{"id", "contents"}]}, but got ${got}`);
  }
  const byId = new Map(cells.map((cell) => [cell.id, cell]));
  const lists = new Map<string, string[]>();
  for (const [index, entry] of (entries as (Record<string, unknown> | null)[]).entries()) {
    const at = `cells[${index}]`;
    if (typeof entry !== 'object' || entry === null)
      throw new InputError(`${at} is ${shown(entry)}, not a cell`);
    const { id, contents } = entry;
    if (typeof id !== 'string') throw new InputError(`${at}.id must be a string, but is ${shown(id)}`);
    if (!byId.has(id)) throw new InputError(`${at}.id: there is no cell ${quoted(id)}`);
    if (lists.has(id)) throw new InputError(`cell ${quoted(id)} is listed twice`);
    lists.set(id, contentsIn(contents, `${at}.contents`, byId.get(id)!, bytesOf));
  }
  const missing = cells.find(({ id }) => !lists.has(id));
  if (missing)
    throw new InputError(`cell ${quoted(missing.id)} is left out; to empty it, give it no contents`);
  return cells.map(({ id }) => lists.get(id)!);
}

/** Each cell's contents, in the order of `cells`. */
export function checkPlacement(
  cells: Cell[],
  answer: unknown,
  bytesOf: BytesOf,
): string[][] | ControllerFault {
  try {
    return listsIn(answer, cells, bytesOf);
  } catch (error) {
    if (error instanceof InputError) return { reason: 'invalid', detail: error.message };
    throw error;
  }
}
