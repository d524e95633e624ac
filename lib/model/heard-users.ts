import type { Need } from './traffic.js';
import { USER_NUMBERING } from './world/numbering.js';

/** A requesting user, as one cell hears it. Its powers are measurements, which may be old or wrong. */
export interface Measurement {
  user: string;
  content: string;
  gainDb: number;
  /** No cell that is up reaches this user with more power. True for exactly one cell. */
  strongest: boolean;
  /** Power the user receives from cells of other zones that are up. */
  otherZonesMw: number;
  /** Power the user receives from all cells that are up. An ideal radio leaves it out. */
  totalMw?: number;
  /** A radio that sets it overrides the cache's answer: a download that began as a miss stays one. */
  cached?: boolean;
  /** The request goes on until its bytes have moved. */
  lasting?: boolean;
  need?: Need | null;
}

type Needed = 'user' | 'content' | 'gainDb';

/**
 * The users that one cell hears, with an array for each field. A large network has a hundred thousand
 * entries in every slot, and an object for each would keep the collector busy. A missing column or
 * value stands for 0 or false.
 */
export type HeardColumns = { [Field in Needed]: Measurement[Field][] } & {
  [Field in Exclude<keyof Measurement, Needed>]?: (Measurement[Field] | undefined)[];
} & {
  /** What the ids end in, if all of them are the emulated world's own. Only a large network has them. */
  numbers?: { user: number[]; content: number[] };
};

export function columnsOf(rows: readonly (Pick<Measurement, Needed> & Partial<Measurement>)[]): HeardColumns {
  return {
    user: rows.map(({ user }) => user),
    content: rows.map(({ content }) => content),
    gainDb: rows.map(({ gainDb }) => gainDb),
    strongest: rows.map(({ strongest }) => strongest),
    otherZonesMw: rows.map(({ otherZonesMw }) => otherZonesMw),
    totalMw: rows.map(({ totalMw }) => totalMw),
    cached: rows.map(({ cached }) => cached),
    lasting: rows.map(({ lasting }) => lasting),
    need: rows.some(({ need }) => need) ? rows.map(({ need }) => need) : undefined,
  };
}

/** As a cell reports them. A report is numbered if it has `numbers`. */
export function asReported(heard: HeardColumns, cached: boolean[], numbered: boolean): HeardColumns {
  return { ...heard, cached, numbers: numbered ? heard.numbers : undefined };
}

/** Where each of these users last stands in the columns, or -1. */
export function entriesOf(heard: HeardColumns, users: readonly { user: string }[]): Map<string, number> {
  const entries = new Map<string, number>();
  const numbers = heard.numbers?.user;
  for (const { user } of users) entries.set(user, numbers?.lastIndexOf(USER_NUMBERING.numberOf(user)) ?? -1);
  if (numbers) return entries;
  for (let i = 0; i < heard.user.length; i++) if (entries.has(heard.user[i])) entries.set(heard.user[i], i);
  return entries;
}

/** Only the entries at these places. */
export function entriesAt(heard: HeardColumns, places: readonly number[]): HeardColumns {
  const columns = Object.entries(heard).filter(([, column]) => Array.isArray(column)) as [
    string,
    unknown[],
  ][];
  return Object.fromEntries(
    columns.map(([field, column]) => [field, places.map((i) => column[i])]),
  ) as unknown as HeardColumns;
}

export function rowAt(heard: HeardColumns, i: number): Measurement {
  return {
    user: heard.user[i],
    content: heard.content[i],
    gainDb: heard.gainDb[i],
    strongest: heard.strongest?.[i] ?? false,
    otherZonesMw: heard.otherZonesMw?.[i] ?? 0,
    totalMw: heard.totalMw?.[i],
    cached: heard.cached?.[i],
    lasting: heard.lasting?.[i],
    ...(heard.need?.[i] && { need: heard.need[i] }),
  };
}

export const rowsOf = (heard: HeardColumns): Measurement[] => heard.user.map((_, i) => rowAt(heard, i));
