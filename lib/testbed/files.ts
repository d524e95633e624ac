import type { Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';

export const CHUNK_BYTES = 256 * 2 ** 10;

/** Changes whenever a file is written or replaced, even with its old time put back. */
export const stampOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string =>
  `${ino} ${size} ${mtimeMs} ${ctimeMs}`;

export async function readExactly(file: FileHandle, start: number, length: number): Promise<Buffer> {
  return readInto(file, start, Buffer.allocUnsafe(length));
}

/** Fills all of `data`. */
export async function readInto(file: FileHandle, start: number, data: Buffer): Promise<Buffer> {
  for (let filled = 0; filled < data.length;) {
    const { bytesRead } = await file.read(data, filled, data.length - filled, start + filled);
    if (bytesRead === 0) throw new Error('the file is cut short');
    filled += bytesRead;
  }
  return data;
}

export async function* chunksOf(file: FileHandle, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += CHUNK_BYTES)
    yield await readExactly(file, at, Math.min(CHUNK_BYTES, end - at));
}
