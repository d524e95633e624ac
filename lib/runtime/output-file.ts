import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError, messageOf, RunError } from '../errors.js';
import { readChunks } from './file-chunks.js';

/** Enough to reach past a long title. */
const HEAD_BYTES = 4096;

/** Makes the file's folder, and refuses a file that is there and does not begin as one of this `kind` does. */
export function checkOutput(path: string, kind: string, start: RegExp): void {
  let present = '';
  try {
    mkdirSync(dirname(path), { recursive: true });
    if (existsSync(path) && statSync(path).isDirectory()) throw new Error('it is a folder');
    const [head = ''] = existsSync(path) && statSync(path).isFile() ? readChunks(path, HEAD_BYTES) : [];
    present = head.toString().replace(/^\uFEFF/, '');
  } catch (error) {
    throw new InputError(`${path}: cannot write ${kind} here: ${messageOf(error)}. Name another place.`);
  }
  if (present !== '' && !start.test(present))
    throw new InputError(`${path}: it exists and is not ${kind}, so it is kept. Name another place.`);
}

/** A text file that replaces only an earlier one of its kind, and not before the first write. */
export class OutputFile {
  private descriptor?: number;

  /** `start` matches how a file of this `kind` begins. */
  constructor(
    private readonly path: string,
    kind: string,
    start: RegExp,
  ) {
    checkOutput(path, kind, start);
  }

  /** False for a pipe or a terminal, where what was written cannot be taken back. */
  get rewritable(): boolean {
    return !existsSync(this.path) || statSync(this.path).isFile();
  }

  write(text: string): void {
    try {
      appendFileSync((this.descriptor ??= openSync(this.path, 'w')), text);
    } catch (error) {
      throw new RunError(`${this.path}: cannot write it: ${messageOf(error)}.`);
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
