import { LIMITS } from '../../limits.js';
import { BAD_BYTES } from '../../runtime/text/encoding.js';
import { FORMULA } from '../../runtime/text/formula.js';
import { quoted } from '../../runtime/text/phrases.js';
import type { Table } from './table.js';

const ROUNDED = /^\d([.,]\d+)?E\+\d\d$/;
const NO_VALUE = /^(-|NULL|null|\\N|#?N\/A|NaN)$/;

function needsGuard(id: string): boolean {
  const bare = id.replace(/^'+/, '');
  return FORMULA.test(bare) || ROUNDED.test(bare) || NO_VALUE.test(bare);
}

/** An id that a spreadsheet or `idIn` would take for something else gets an apostrophe, which `idIn` takes off. */
export const guardedId = (id: string): string => (needsGuard(id) ? `'${id}` : id);

/** A field as an id; empty when there is none. Ids stay text, so `007` is not `7`. */
export function idIn(table: Table, fields: string[], column: number): string {
  let id = fields[column].trim();
  if (id.startsWith('="') && id.endsWith('"')) id = id.slice(2, -1);
  const guarded = id.startsWith("'") && needsGuard(id);
  if (guarded) id = id.slice(1);
  if (id.length > LIMITS.idLength) {
    const fault = `is longer than the limit of ${LIMITS.idLength} characters`;
    const fix = `Shorten such ids, or name another column in ${table.setting('columns')}.`;
    const skip = { reason: `${table.name(column)} ${fault}`, value: id.slice(0, 100), fix };
    table.reject(`${table.name(column)} ${quoted(id)} ${fault}. ${fix}`, skip);
  }
  if (!guarded && ROUNDED.test(id)) {
    const fault = 'is an id that a spreadsheet rounded';
    table.reject(
      `${table.name(column)} ${quoted(id)} ${fault}, so different ids may have merged. Export the column as text, or if the id is right, put an apostrophe before it.`,
      { reason: `${table.name(column)} ${fault}`, value: id },
      true,
    );
  }
  if (!guarded && NO_VALUE.test(id)) return '';
  if (!/[^ -~]/.test(id)) return id;
  if (id.includes(BAD_BYTES) && (table.source.skipsBadLines || !table.source.encoding)) {
    const fault = 'has bytes that are not in the encoding in use';
    const fix = `Correct it, or set ${table.setting('encoding')} to the file's, such as windows-1252 or shift_jis.`;
    const skip = { reason: `${table.name(column)} ${fault}`, value: id, fix };
    table.reject(`${table.name(column)} ${quoted(id)} ${fault}. ${fix}`, skip, true);
  }
  return id.normalize().replaceAll('\u00A0', ' ');
}

/** Numbers ids in the order they are met, up to a limit. */
export class IdIndex {
  readonly ids: string[] = [];
  private readonly indexes = new Map<string, number>();

  constructor(
    private readonly limit: number,
    private readonly overflow: () => never,
  ) {}

  add(id: string): number {
    let index = this.indexes.get(id);
    if (index === undefined) {
      if (this.ids.length === this.limit) this.overflow();
      // An id cut from a line would keep that whole piece of the file in memory.
      const copy = Buffer.from(id, 'utf16le').toString('utf16le');
      index = this.ids.push(copy) - 1;
      this.indexes.set(copy, index);
    }
    return index;
  }

  /** The ids in an order that does not depend on the rows', and where each index goes in it. */
  sorted(): { ids: string[]; rank: Uint32Array } {
    const ids = this.ids.toSorted(compareIds);
    const rank = new Uint32Array(ids.length);
    ids.forEach((id, i) => (rank[this.add(id)] = i));
    return { ids, rank };
  }
}

/** Shorter first, so that numbered ids come in numeric order. */
export function compareIds(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}
