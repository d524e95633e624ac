// Chooses the column that names the sites.
import { InputError } from '../errors.js';
import { INPUT_LIMITS } from '../limits.js';
import { means, wordsOf } from './table/headings.js';
import { idIn } from './table/ids.js';
import type { Table } from './table/table.js';
import type { Skip } from './table/types.js';
import { quoted } from '../runtime/text/phrases.js';
import type { Point } from './plane.js';
import { MAST_WORDS, RECORD_WORDS, SECTOR_WORDS, SITE_WORDS } from './vocabulary.js';

const MOST_CANDIDATES = 8;
/** Registers have several rows for each site. */
const ROWS_PER_SITE = 10;
const [ID_WORDS, NAME_WORDS] = SITE_WORDS.id;

interface Entry {
  point: Point;
  /** One for each candidate column. */
  ids: string[];
}

/** Which rows of the table become sites. */
export interface Selection {
  pointOf(fields: string[]): Point | Skip;
  most: number;
  cut(rows: Entry[]): Entry[];
}

/** With `repeats`, some rows share an id, but each id has one position. */
type Fitness = 'unique' | 'repeats' | 'unfit';

function fitnessOf(entries: Entry[], candidate: number): Fitness {
  const places = new Map<string, Point>();
  for (const { point, ids } of entries) {
    const place = places.get(ids[candidate]) ?? point;
    if (ids[candidate] === '' || place[0] !== point[0] || place[1] !== point[1]) return 'unfit';
    places.set(ids[candidate], point);
  }
  return places.size === entries.length ? 'unique' : 'repeats';
}

/** The likeliest first. */
function candidatesOf(table: Table, usual: number[]): number[] {
  const tests = [
    (heading: string): boolean => means(heading, ID_WORDS),
    (heading: string): boolean => means(heading, RECORD_WORDS),
    (heading: string): boolean => /^(id|ref|no|number)$/.test(wordsOf(heading).at(-1) ?? ''),
    (heading: string): boolean => means(heading, NAME_WORDS),
  ];
  const free = table.unusedColumns();
  const found = tests.flatMap((test) => free.filter((column) => test(table.headings[column])));
  return [...new Set([...usual, ...found])].slice(0, MOST_CANDIDATES);
}

async function entriesOf(table: Table, columns: number[], selection: Selection): Promise<Entry[]> {
  const entries: Entry[] = [];
  const unreadable = new Set<number>();
  const idOf = (fields: string[], column: number): string => {
    try {
      return unreadable.has(column) ? '' : idIn(table, fields, column);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      unreadable.add(column);
      return '';
    }
  };
  const most = Math.min(selection.most * ROWS_PER_SITE, INPUT_LIMITS.sitesBeforeLimit);
  await table.scan((fields) => {
    const point = selection.pointOf(fields);
    return (
      Array.isArray(point) &&
      entries.push({ point, ids: columns.map((column) => idOf(fields, column)) }) > most
    );
  });
  return entries;
}

export const joinedId = (parts: string[]): string => parts.filter((part) => part !== '').join('-');

/** The mast's column and the sector's, if it takes both to tell the cells apart. */
async function mastAndSector(
  table: Table,
  usual: number[],
  selection: Selection,
): Promise<number[] | undefined> {
  const headed = (words: string[]): number[] =>
    words.flatMap((word) => table.unusedColumns().filter((column) => means(table.headings[column], [word])));
  const [sector] = headed(SECTOR_WORDS);
  const masts = headed(MAST_WORDS).slice(0, MOST_CANDIDATES);
  if (sector === undefined || masts.length === 0) return undefined;
  const columns = [sector, ...masts, ...usual];
  const entries = await entriesOf(table, columns, selection);
  const alone = (column: number): Fitness => fitnessOf(entries, columns.indexOf(column));
  if (
    usual.some((column) => alone(column) === 'unique' || (column === sector && alone(column) === 'repeats'))
  )
    return undefined;
  const distinct = (rows: Entry[], i: number): number => new Set(rows.map(({ ids }) => ids[i])).size;
  const mast = masts.find((_, i) => {
    const joined = entries.map(({ point, ids }) => ({ point, ids: [joinedId([ids[i + 1], ids[0]])] }));
    const addsCells = distinct(joined, 0) > distinct(entries, i + 1);
    return (addsCells || usual.includes(sector)) && fitnessOf(joined, 0) !== 'unfit';
  });
  if (mast === undefined) return undefined;
  table.report.notes.push(
    `each id joins ${quoted(table.headings[mast])} and ${quoted(table.headings[sector])}, to tell the cells apart. ${table.setting('columns.id')} overrides this.`,
  );
  return [table.assign('id', mast), table.assign('sector', sector)];
}

/** The id column, if there is one, any sector column that goes with it, and the heading of another that is unique and complete. */
export async function idColumnOf(
  table: Table,
  selection: Selection,
): Promise<{ column?: number; sector?: number; better?: string }> {
  if (table.source.columns?.id !== undefined) return { column: table.optional('id') };
  const usual = table.candidates('id');
  const joined = await mastAndSector(table, usual, selection);
  if (joined) return { column: joined[0], sector: joined[1] };
  const columns = candidatesOf(table, usual);
  if (columns.length === 0 || (columns.length === 1 && usual.length === 1))
    return { column: table.optional('id') };
  const entries = await entriesOf(table, columns, selection);
  const fitness = columns.map((_, i) => fitnessOf(entries, i));
  const unique = columns.filter((_, i) => fitness[i] === 'unique');
  const better = unique.length > 0 ? table.headings[unique[0]] : undefined;
  const instead = (column: number, passed: number[]): { column: number } => {
    table.report.notes.push(
      `the ids are from ${quoted(table.headings[column])}, since ${passed.map((other) => quoted(table.headings[other])).join(' and ')} ` +
        `${passed.length > 1 ? 'have' : 'has'} blanks or repeats. ${table.setting('columns.id')} overrides this.`,
    );
    return { column: table.assign('id', column) };
  };
  if (usual.length === 0) return { better };
  if (usual.length > 1) {
    const fit = usual.filter((column) => unique.includes(column));
    return fit.length === 1
      ? instead(
          fit[0],
          usual.filter((column) => column !== fit[0]),
        )
      : { column: table.optional('id') };
  }
  // Rows that share an id and a position are one site. Rows that share only a name and a position may not be.
  const among = fitnessOf(selection.cut(entries), 0);
  const serves = among === 'unique' || (among === 'repeats' && means(table.headings[usual[0]], ID_WORDS));
  const isRecord = (column: number, i: number): boolean =>
    fitness[i] === 'repeats' && means(table.headings[column], RECORD_WORDS);
  const other = unique.at(0) ?? (among === 'unfit' ? columns.find(isRecord) : undefined);
  return serves || other === undefined ? { column: table.optional('id'), better } : instead(other, usual);
}
