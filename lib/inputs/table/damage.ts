// Lines of a log that no parser should see. Each is replaced by a short mark, which parsers turn into a skip.
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import type { Skip } from './types.js';

/** Starts a marked line. Any line that holds it is marked, so no other line has it. */
export const MARK = '\0';

const DAMAGE = {
  N: {
    reason: 'a NUL character in the line',
    fix: 'Remove them, or if the file is binary, convert it to CSV.',
  },
  L: {
    reason: `a line longer than the limit of ${grouped(LIMITS.tableLineBytes)} characters`,
    fix: 'Save the file with one row on each line.',
  },
};
type Kind = keyof typeof DAMAGE;

const KEPT_CHARACTERS = 100;
/** Up to this much is passed over in overlong lines, even when they are most of the file. */
const OVERLONG_CHARACTERS = 64 * LIMITS.tableLineBytes;

const kindOf = (text: string): Kind | undefined => (text.includes(MARK) ? 'N' : undefined);

const marked = (line: string, kind = kindOf(line)): string =>
  kind ? MARK + kind + line.slice(0, KEPT_CHARACTERS) : line;

/** Why a line is skipped, if it is marked. */
export function damageOf(line: string): Skip | undefined {
  return line.startsWith(MARK) ? { ...DAMAGE[line[1] as Kind], value: line.slice(2) } : undefined;
}

/** The text with its marked lines left empty. */
export const undamaged = (text: string): string =>
  text
    .split('\n')
    .map((line) => (line.startsWith(MARK) ? '' : line))
    .join('\n');

/** The text in whole lines, with the damaged ones marked. No piece may be longer than a line may be. */
export async function* markDamage(texts: AsyncIterable<string>, path: string): AsyncGenerator<string> {
  let [open, openLength, total, overlong] = ['', 0, 0, 0];
  const extend = (more: string): void => {
    if ((openLength += more.length) <= LIMITS.tableLineBytes) open += more;
    else overlong += more.length;
  };
  const close = (): string =>
    marked(open, kindOf(open) ?? (openLength > LIMITS.tableLineBytes ? 'L' : undefined));
  for await (const text of texts) {
    const [first, end] = [text.indexOf('\n'), text.lastIndexOf('\n') + 1];
    extend(first < 0 ? text : text.slice(0, first));
    total += text.length;
    if (overlong > Math.max(OVERLONG_CHARACTERS, total / 2)) {
      const { reason, fix } = DAMAGE[kindOf(open) ?? 'L'];
      throw new InputError(`${path}: most of the file is lost to ${reason}. ${fix}`);
    }
    if (first < 0) continue;
    let lines = text.slice(first, end);
    if (kindOf(lines))
      lines = lines
        .split('\n')
        .map((line) => marked(line))
        .join('\n');
    yield close() + lines;
    [open, openLength] = [text.slice(end), text.length - end];
  }
  yield close();
}
