// A report's users with numbers for ids, which spares both ends the work on a hundred thousand texts a slot.
import type { HeardColumns } from '../model/heard-users.js';
import { CONTENT_NUMBERING, USER_NUMBERING } from '../model/world/numbering.js';
import type { cellhaul } from './generated/wire.js';

export function toNumbered(
  heard: HeardColumns,
  numbers: Required<HeardColumns>['numbers'],
): cellhaul.v1.INumberedUsers {
  const cached: number[] = [];
  for (let i = 0; i < heard.user.length; i++) if (heard.cached?.[i]) cached.push(i);
  return {
    users: numbers.user,
    contents: numbers.content,
    gainDb: heard.gainDb,
    cached,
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
  const user = new Array<string>(count);
  const content = new Array<string>(count);
  const cached = new Array<boolean>(count);
  for (let i = 0; i < count; i++) {
    user[i] = USER_NUMBERING.id(users[i]);
    content[i] = CONTENT_NUMBERING.id(contents[i]);
    cached[i] = false;
  }
  for (const place of numbered.cached) {
    if (place >= count) throw new Error('a cached entry is not in the numbered columns');
    cached[place] = true;
  }
  const numbers = { user: users, content: contents };
  return {
    user,
    content,
    gainDb,
    strongest: undefined,
    otherZonesMw,
    totalMw,
    cached,
    lasting: undefined,
    numbers,
  };
}
