// Checks of single values in a slot or an answer. Each throws an InputError that names the place.
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';

/** Other keys are the user's own notes, unless one looks like a misspelling of a key that is absent. */
export function object(value: unknown, place: string, keys: string[]): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw mismatch(value, place, `an object with the keys ${keys.join(', ')}`);
  }
  refuseMisspelt(Object.keys(value), place, keys);
  return value as Record<string, unknown>;
}

export function refuseMisspelt(given: string[], place: string, keys: string[]): void {
  for (const key of given) {
    if (keys.includes(key)) continue;
    const meant = keys.find((known) => resembles(key, known) && !given.includes(known));
    if (meant) throw new InputError(`${place}: unknown key ${show(key)}; did you mean "${meant}"?`);
  }
}

/** Equal but for case, separators and one slip of up to two letters. */
function resembles(key: string, known: string): boolean {
  const [a, b] = [key, known].map((text) => text.toLowerCase().replace(/[-_ ]/g, ''));
  const shorter = Math.min(a.length, b.length);
  let same = 0;
  while (same < shorter && a[same] === b[same]) same++;
  for (let back = 1; same < shorter && a.at(-back) === b.at(-back); back++) same++;
  return Math.max(a.length, b.length) - same <= (b.length > 4 ? 2 : 0);
}

export function list(value: unknown, place: string, most: number): unknown[] {
  if (!Array.isArray(value)) throw mismatch(value, place, 'a list');
  if (value.length > most) throw new InputError(`${place}: ${value.length} entries; the limit is ${most}`);
  return value;
}

export function number(value: unknown, place: string, most: number, whole = false): void {
  if (typeof value === 'number' && value >= 0 && value <= most && (!whole || Number.isInteger(value))) return;
  throw mismatch(value, place, `a ${whole ? 'whole ' : ''}number from 0 to ${most}`);
}

export function between(value: unknown, place: string, least: number, most: number): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  throw mismatch(value, place, `a number from ${least} to ${most}`);
}

export function positive(value: unknown, place: string, least: number, most: number): void {
  if (!(typeof value === 'number' && value > 0)) throw mismatch(value, place, 'a positive number');
  between(value, place, least, most);
}

export function flag(value: unknown, place: string): void {
  if (value !== undefined && typeof value !== 'boolean') throw mismatch(value, place, 'true or false');
}

export function id(value: unknown, place: string): string {
  if (typeof value === 'string' && value.length > 0 && value.length <= LIMITS.idLength) return value;
  throw mismatch(value, place, `a string of 1 to ${LIMITS.idLength} characters`);
}

export function addId(seen: Set<string>, value: unknown, place: string): string {
  const text = id(value, place);
  if (seen.has(text)) throw new InputError(`${place}: duplicate ${show(text)}; list each only once`);
  seen.add(text);
  return text;
}

export function mismatch(value: unknown, place: string, expected: string): InputError {
  const cause =
    value === undefined ? `missing; give ${expected}` : `expected ${expected}, found ${show(value)}`;
  return new InputError(`${place}: ${cause}`);
}

export function show(value: unknown): string {
  if (typeof value === 'string')
    return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  return String(value);
}
