// Each input is parsed once and kept, so that a hundred agents do not each parse it again.
// A cache file is: records, a serialised value, the records' length (8 bytes), a SHA-256 of all that.
import { createHash, randomUUID } from 'node:crypto';
import {
  closeSync,
  fstatSync,
  futimesSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { messageOf, RunError } from '../errors.js';
import { cacheFolder, prune } from './cache-folder.js';

/** Raise this with any change to the layout, or to what a reader makes of a file. */
const FORMAT_VERSION = 6;
const HASHED_BYTES = 16 * 2 ** 20;
const DIGEST_BYTES = 32;
const TRAILER_BYTES = 8 + DIGEST_BYTES;

export interface Compiled<T> {
  value: T;
  /** An open file that starts with the records. The caller closes it. */
  descriptor: number;
  recordBytes: number;
}

/** `append` adds records; `scratch` opens a file that vanishes afterwards. */
export interface Output {
  append(bytes: NodeJS.ArrayBufferView): void;
  scratch(): number;
}

function digestOf(descriptor: number, bytes: number): Buffer {
  const hash = createHash('sha256');
  const piece = Buffer.allocUnsafe(2 ** 16);
  for (let at = 0; at < bytes; at += piece.length)
    hash.update(piece.subarray(0, readSync(descriptor, piece, 0, Math.min(piece.length, bytes - at), at)));
  return hash.digest();
}

/** A small file is known by its content, and a large one by its inode and times. */
function identityOf(file: string): string {
  const { size, dev, ino, mtimeNs, ctimeNs } = statSync(file, { bigint: true });
  if (size > HASHED_BYTES) return [size, dev, ino, mtimeNs, ctimeNs].join();
  const descriptor = openSync(file, 'r');
  try {
    return digestOf(descriptor, Number(size)).toString('hex');
  } finally {
    closeSync(descriptor);
  }
}

function bytesAt(descriptor: number, from: number, to: number): Buffer {
  const bytes = Buffer.alloc(to - from);
  readSync(descriptor, bytes, 0, bytes.length, from);
  return bytes;
}

/** Undefined when the file is missing or damaged. */
function reopen<T>(path: string): Compiled<T> | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const { size } = fstatSync(descriptor);
    const trailer = bytesAt(descriptor, size - TRAILER_BYTES, size);
    if (size > TRAILER_BYTES && digestOf(descriptor, size - DIGEST_BYTES).equals(trailer.subarray(8))) {
      const recordBytes = trailer.readDoubleLE();
      futimesSync(descriptor, new Date(), new Date());
      return {
        value: deserialize(bytesAt(descriptor, recordBytes, size - TRAILER_BYTES)) as T,
        descriptor,
        recordBytes,
      };
    }
  } catch {
    // Whatever is wrong with it, compiling again mends it.
  }
  if (descriptor !== undefined) closeSync(descriptor);
  return undefined;
}

async function write<T>(
  folder: string,
  path: string,
  build: (output: Output) => Promise<T>,
): Promise<Compiled<T>> {
  const partialPath = (): string => join(folder, `${randomUUID()}.partial`);
  const partial = partialPath();
  const descriptor = openSync(partial, 'wx+', 0o600);
  const scratches: number[] = [];
  const append = (bytes: NodeJS.ArrayBufferView): void => writeFileSync(descriptor, bytes);
  const scratch = (): number => {
    const name = partialPath();
    scratches.push(openSync(name, 'wx+', 0o600));
    rmSync(name);
    return scratches[scratches.length - 1];
  };
  try {
    const value = await build({ append, scratch });
    const recordBytes = fstatSync(descriptor).size;
    const length = Buffer.alloc(8);
    length.writeDoubleLE(recordBytes);
    [serialize(value), length].forEach(append);
    append(digestOf(descriptor, fstatSync(descriptor).size));
    renameSync(partial, path);
    prune(folder);
    return { value, descriptor, recordBytes };
  } catch (error) {
    closeSync(descriptor);
    rmSync(partial, { force: true });
    throw error;
  } finally {
    scratches.forEach((file) => closeSync(file));
  }
}

/** What `build` makes of a file. `shape` holds everything else that the result depends on. */
export async function compiled<T>(
  file: string,
  shape: unknown,
  build: (output: Output) => Promise<T>,
): Promise<Compiled<T>> {
  const noRoom = (cause: string): RunError =>
    new RunError(
      `${file}: cannot write its index (${cause}). Set XDG_CACHE_HOME to a writable folder with free space.`,
    );
  const folder = cacheFolder();
  if (!folder) throw noRoom('no folder is writable');
  const key = JSON.stringify([FORMAT_VERSION, process.versions.v8, process.arch, identityOf(file), shape]);
  const path = join(folder, `${createHash('sha256').update(key).digest('hex').slice(0, 40)}.index`);
  try {
    return reopen<T>(path) ?? (await write(folder, path, build));
  } catch (error) {
    throw error instanceof Error && 'syscall' in error ? noRoom(messageOf(error)) : error;
  }
}

/** For an input that is held in memory whole, and so can do without the cache. */
export async function remembered<T>(file: string, shape: unknown, build: () => Promise<T>): Promise<T> {
  try {
    const { value, descriptor } = await compiled(file, shape, build);
    closeSync(descriptor);
    return value;
  } catch (error) {
    if (error instanceof RunError) return build();
    throw error;
  }
}
