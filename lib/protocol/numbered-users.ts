// A report's users with numbers for ids, which spares both ends the work on a hundred thousand texts a slot.
import type { HeardColumns } from '../model/heard-users.js';
import { CONTENT_NUMBERING, USER_NUMBERING } from '../model/world/numbering.js';
import type { cellhaul } from './generated/wire.js';

function placesOf(flags: readonly (boolean | undefined)[] = []): number[] {
  const places: number[] = [];
  flags.forEach((flag, place) => flag && places.push(place));
  return places;
}

function flagsAt(places: number[], count: number): boolean[] {
  const flags = new Array<boolean>(count).fill(false);
  for (const place of places) {
    if (place >= count) throw new Error('a marked entry is not in the numbered columns');
    flags[place] = true;
  }
  return flags;
}

export function toNumbered(
  heard: HeardColumns,
  numbers: Required<HeardColumns>['numbers'],
): cellhaul.v1.INumberedUsers {
  return {
    users: numbers.user,
    contents: numbers.content,
    gainDb: heard.gainDb,
    cached: placesOf(heard.cached),
    lasting: placesOf(heard.lasting),
    otherZonesMw: heard.otherZonesMw as number[] | undefined,
    totalMw: heard.totalMw as number[] | undefined,
  };
}

/** Throws if the columns do not match. */
export function fromNumbered(numbered: cellhaul.v1.NumberedUsers): HeardColumns {
  const { users, contents, gainDb } = numbered;
  const count = users.length;
  const otherZonesMw = numbered.otherZonesMw.length > 0 ? numbered.otherZonesMw : undefined;
  const totalMw = numbered.totalMw.length > 0 ? numbered.totalMw : undefined;
  if ([contents, gainDb, otherZonesMw, totalMw].some((column) => column && column.length !== count))
    throw new Error('the numbered columns differ in length');
  return {
    user: users.map((number) => USER_NUMBERING.id(number)),
    content: contents.map((number) => CONTENT_NUMBERING.id(number)),
    gainDb,
    otherZonesMw,
    totalMw,
    cached: flagsAt(numbered.cached, count),
    lasting: numbered.lasting.length > 0 ? flagsAt(numbered.lasting, count) : undefined,
    numbers: { user: users, content: contents },
  };
}
