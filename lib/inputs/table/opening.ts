// The looks at a file that come before its rows are read.
import { statSync } from 'node:fs';
import { LIMITS } from '../../limits.js';
import { undamaged } from './damage.js';
import { newStreamState, textOf } from './text-stream.js';
import type { TableSource } from './types.js';

const LAYOUT_LINES = 200;
const FORMAT_CHARACTERS = 64_000;
const GZIP_BEST_RATIO = 1_032;

export async function readStart(source: TableSource): Promise<string> {
  const state = newStreamState();
  const lines = LAYOUT_LINES + (typeof source.header === 'number' ? source.header : 0);
  let start = '';
  for await (const text of textOf(source, state)) {
    start += text;
    if (state.lines > lines || start.length > 2 * LIMITS.tableLineBytes)
      return start.slice(0, start.lastIndexOf('\n')).split('\n', lines).join('\n');
  }
  return start;
}

export async function readHead(source: TableSource): Promise<{ head: string; encoding: string }> {
  const state = newStreamState();
  let head = '';
  for await (const text of textOf(source, state)) if ((head += text).length >= FORMAT_CHARACTERS) break;
  return { head: undamaged(head), encoding: state.encoding };
}

/** Counting lines is far quicker than parsing them, so a file that may have too many is counted first. */
export async function refuseOversize(
  source: TableSource,
  gzip: boolean,
  longestLine?: number,
): Promise<void> {
  if (statSync(source.file).size * (gzip ? GZIP_BEST_RATIO : 1) <= LIMITS.tableRows) return;
  const texts = textOf(source, newStreamState(), longestLine);
  while (!(await texts.next()).done);
}
