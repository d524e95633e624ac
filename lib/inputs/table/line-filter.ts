// Keeps a log's bad lines from the CSV parser, which would stop at them, or swallow the lines after them.
import { LIMITS } from '../../limits.js';
import { damageOf, MARK } from './damage.js';
import type { Skip } from './types.js';

const MOST_LINES_IN_ROW = 200;
const BAD_QUOTE = {
  reason: 'a quoted field is not closed properly',
  fix: 'Close each one, and write a quote inside it as "".',
};

/** Follows a line's quotes as the parser will. `inside` says that an earlier line left one open. */
function quotesOf(line: string, delimiter: string, inside: boolean): 'closed' | 'open' | 'broken' {
  const spaced = delimiter === ' ';
  const isPadding = (at: number): boolean =>
    /\s/.test(line[at] ?? '') &&
    !(spaced ? line[at] === ' ' || line[at] === '\t' : line[at] === delimiter[0]);
  const separates = (at: number): boolean => line.startsWith(delimiter, at) || (spaced && line[at] === '\t');
  for (let at = line.indexOf('"'); at >= 0; at = line.indexOf('"', at + 1)) {
    if (!inside) {
      let start = at;
      while (isPadding(start - 1)) start--;
      inside = start === 0 || (start >= delimiter.length && separates(start - delimiter.length));
    } else if (line[at + 1] === '"') at++;
    else {
      while (isPadding(at + 1)) at++;
      if (at + 1 < line.length && !separates(at + 1)) return 'broken';
      inside = false;
    }
  }
  return inside ? 'open' : 'closed';
}

/** Replaces each bad line with `MARK` alone, and lists why in `skips`. */
export class LineFilter {
  readonly skips: Skip[] = [];
  private waiting: string[] = [];

  constructor(
    private readonly delimiter: string,
    private readonly width?: number,
  ) {}

  /** Takes whole lines, or with none, gives up what is waiting for a closing quote. */
  pass(text?: string): string {
    if (this.waiting.length === 0 && !text?.includes('"') && !text?.includes(MARK)) return text ?? '';
    const lines = this.waiting.concat(text ? text.replace(/\n$/, '').split('\n') : []);
    let [passed, at] = ['', 0];
    while (at < lines.length) {
      const span = this.span(lines, at);
      if (span === undefined && text !== undefined) break;
      if (span) passed += `${span === 1 ? lines[at] : lines.slice(at, at + span).join('\n')}\n`;
      else {
        this.skips.push(damageOf(lines[at]) ?? { ...BAD_QUOTE, value: lines[at].slice(0, 100) });
        passed += `${MARK}\n`;
      }
      at += span || 1;
    }
    this.waiting = lines.slice(at);
    return passed;
  }

  /** How many lines the row at `first` takes; 0 for a bad line, and undefined when later lines must tell. */
  private span(lines: string[], first: number): number | undefined {
    let characters = 0;
    for (let at = first; at < lines.length; at++) {
      const line = lines[at];
      characters += line.length;
      if (line.startsWith(MARK) || at - first === MOST_LINES_IN_ROW || characters > LIMITS.tableLineBytes)
        return 0;
      const quotes = quotesOf(line, this.delimiter, at > first);
      if (quotes !== 'open') return quotes === 'closed' ? at - first + 1 : 0;
      // A whole row inside the quotes shows that they were never meant to reach it.
      if (at > first && line.split(this.delimiter).length === this.width) return 0;
    }
    return undefined;
  }
}
