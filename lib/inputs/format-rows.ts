// What the movement and map formats share: the rows that they make, and a quick check of their size.
import { InputError } from '../errors.js';
import { INPUT_LIMITS } from '../limits.js';
import { grouped } from '../runtime/text/phrases.js';
import type { Row, Skip } from './table/types.js';

export const PLANE_HEADINGS = ['user', 'time', 'x', 'y', 'trip'];

export const IN_METRES_AND_SECONDS = { units: 'metres', timeUnit: 'seconds', decimal: '.' } as const;

export const skipped = (line: number, skip: Skip): Row => ({ fields: [], line, skip });

/** Counting the `marker` of each position is far quicker than parsing, and holds nothing in memory. */
export async function refuseOversize(
  file: string,
  texts: AsyncIterable<string>,
  marker: RegExp,
  [most, marked]: [number, string] = [INPUT_LIMITS.positionRows, 'positions'],
  mostCharacters: number = INPUT_LIMITS.movementCharacters,
): Promise<void> {
  const refuse = (limit: number, what: string): never => {
    throw new InputError(
      `${file}: more than the limit of ${grouped(limit)} ${what}. Use a part of the file.`,
    );
  };
  let [count, characters] = [0, 0];
  for await (const text of texts) {
    if ((count += text.match(marker)?.length ?? 0) > most) refuse(most, marked);
    if ((characters += text.length) > mostCharacters) refuse(mostCharacters, 'characters');
  }
}
