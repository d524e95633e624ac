// Reads a verified file, and checks each chunk again on its way out, so that damage is never served.
import { createCipheriv, generateKeySync } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { CHUNK_BYTES, readInto } from '../../../lib/testbed/files.js';

const TAG_KEY = generateKeySync('aes', { length: 128 });
/** One serves every chunk, since neither the key nor a tag ever leaves this process. */
const TAG_NONCE = Buffer.alloc(12);

/** A chunk's GMAC: 128 bits that any change upsets, for a quarter of the work of SHA-256. */
export function tagOf(chunk: Buffer): string {
  const mac = createCipheriv('aes-128-gcm', TAG_KEY, TAG_NONCE).setAAD(chunk);
  mac.final();
  return mac.getAuthTag().toString('base64');
}

/** Each read is a trip to another thread, which costs about as much as copying a chunk. */
export const WIDE_BYTES = 4 * CHUNK_BYTES;
export const WIDE_BUFFERS = 16;

/** The few buffers in which a cell's downloads read several chunks at once. */
export class WideBuffers {
  private readonly free: Buffer[] = [];
  private made = 0;

  /** Undefined while all are lent. */
  borrow(): Buffer | undefined {
    if (this.free.length > 0 || this.made === WIDE_BUFFERS) return this.free.pop();
    this.made++;
    return Buffer.allocUnsafe(WIDE_BYTES);
  }

  giveBack(buffer: Buffer): void {
    this.free.push(buffer);
  }
}

/** It reads into the same memory each time, since a new buffer for each chunk keeps the garbage collector busy. */
export class CheckedReader {
  private wide?: Buffer;
  private narrow?: Buffer;

  constructor(
    private readonly file: FileHandle,
    private readonly fileBytes: number,
    private readonly chunkTags: string[],
    private readonly wideBuffers: WideBuffers,
  ) {}

  /** At least one of the bytes from `start` up to `end`. The next read, or `close`, takes their memory back. */
  async read(start: number, end: number): Promise<Buffer> {
    const from = start - (start % CHUNK_BYTES);
    const to = Math.min(Math.ceil(end / CHUNK_BYTES) * CHUNK_BYTES, this.fileBytes);
    const chunks = await readInto(this.file, from, this.roomFor(to - from));
    for (let at = 0; at < chunks.length; at += CHUNK_BYTES)
      if (tagOf(chunks.subarray(at, at + CHUNK_BYTES)) !== this.chunkTags[(from + at) / CHUNK_BYTES])
        throw new Error('a chunk does not match its hash');
    return chunks.subarray(start - from, end - from);
  }

  async close(): Promise<void> {
    // Closing waits for a read that is still filling the buffer.
    await this.file.close().finally(() => {
      if (this.wide) this.wideBuffers.giveBack(this.wide);
      this.wide = undefined;
    });
  }

  /** For as many of the bytes as it has room for. */
  private roomFor(bytes: number): Buffer {
    if (bytes > CHUNK_BYTES) this.wide ??= this.wideBuffers.borrow();
    const buffer = this.wide ?? (this.narrow ??= Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.fileBytes)));
    return buffer.subarray(0, bytes);
  }
}
