// A power cut or a full disk can leave a log in the middle of a row, to which the next row would be joined.
import { appendFileSync, closeSync, fstatSync, ftruncateSync, openSync } from 'node:fs';
import { readAt } from '../runtime/file-chunks.js';

/** More than any row has. */
const TAIL_BYTES = 2 ** 16;

function lastLineStart(file: number, sizeBytes: number): number {
  for (let end = sizeBytes; end > 0; end -= TAIL_BYTES) {
    const start = Math.max(0, end - TAIL_BYTES);
    const at = readAt(file, start, end - start).lastIndexOf('\n');
    if (at >= 0) return start + at + 1;
  }
  return 0;
}

/**
 * Ends a last line that is `whole`, and removes any other, since half a name would read as another name.
 * Returns how many bytes it removed.
 */
export function mendTail(path: string, whole: RegExp): number {
  const file = openSync(path, 'a+');
  try {
    const { size } = fstatSync(file);
    const start = lastLineStart(file, size);
    if (start === size) return 0;
    // A file system may fill what it never wrote with zeros.
    const [line] = readAt(file, start, Math.min(size - start, TAIL_BYTES))
      .toString('latin1')
      .split('\0');
    const kept = whole.test(line) ? line.length : 0;
    ftruncateSync(file, start + kept);
    if (kept > 0) appendFileSync(file, '\n');
    return size - start - kept;
  } finally {
    closeSync(file);
  }
}
