// A cell's content files. One gets its final name only once it is whole, on the disk, and verified.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { mkdir, open, rename, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { chunksOf } from '../../../lib/testbed/files.js';
import type { Version } from '../../../lib/testbed/names.js';
import { CheckedReader, tagOf, WideBuffers } from './checked-reader.js';

/** A verified file. */
export interface Stored {
  version: Version;
  mtimeMs: number;
  /** A tag of each chunk, so that damage is found before it is served, in a range too. */
  chunkTags: string[];
}

export interface Draft {
  /** How many are written, by this process or an earlier one. */
  bytes: number;
  append(data: Buffer): Promise<void>;
  commit(): Promise<Stored>;
  close(): Promise<void>;
}

export type Reader = Pick<CheckedReader, 'read' | 'close'>;

const PART = '.part';
const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');

/** No content's name ever becomes a path. */
export const fileOf = ({ id, sha256 }: Version): string => `${hashOf(id).slice(0, 32)}-${sha256}`;

async function verify(file: FileHandle, version: Version, signal: AbortSignal): Promise<Stored> {
  const { size, mtimeMs } = await file.stat();
  if (size !== version.bytes) throw new Error(`the file has ${size} of ${version.bytes} bytes`);
  const whole = createHash('sha256');
  const chunkTags: string[] = [];
  for await (const chunk of chunksOf(file, 0, size)) {
    signal.throwIfAborted();
    whole.update(chunk);
    chunkTags.push(tagOf(chunk));
  }
  if (whole.digest('hex') !== version.sha256) throw new Error('its SHA-256 does not match');
  return { version, mtimeMs, chunkTags };
}

export class ContentStore {
  private readonly wideBuffers = new WideBuffers();

  /** `signal` cuts long verifications short when the agent stops. */
  constructor(
    private readonly folder: string,
    readonly signal: AbortSignal,
  ) {}

  /** Throws if the file is missing or damaged. */
  async verify(version: Version): Promise<Stored> {
    const file = await open(this.pathOf(version));
    return verify(file, version, this.signal).finally(() => file.close());
  }

  /** Goes on from whatever an earlier attempt wrote. */
  async draft(version: Version): Promise<Draft> {
    const path = this.pathOf(version);
    await mkdir(this.folder, { recursive: true });
    const file = await open(path + PART, 'a+');
    const draft: Draft = {
      bytes: (await file.stat()).size,
      async append(data) {
        await file.appendFile(data);
        draft.bytes += data.length;
      },
      commit: async () => {
        await file.datasync();
        const stored = await verify(file, version, this.signal);
        await rename(path + PART, path);
        return stored;
      },
      close: () => file.close(),
    };
    return draft;
  }

  /** The reader outlives an eviction, since it holds the file open. */
  async read({ version, mtimeMs, chunkTags }: Stored): Promise<Reader> {
    const file = await open(this.pathOf(version));
    const stats = await file.stat().catch(() => undefined);
    if (stats?.size !== version.bytes || stats.mtimeMs !== mtimeMs) {
      await file.close();
      throw new Error('the file was changed');
    }
    return new CheckedReader(file, version.bytes, chunkTags, this.wideBuffers);
  }

  remove(version: Version): void {
    for (const suffix of ['', PART]) this.unlink(fileOf(version) + suffix);
  }

  /** Removes every content file, whole or not, but these. */
  sweep(kept: Version[]): void {
    const names = new Set(kept.map(fileOf));
    mkdirSync(this.folder, { recursive: true });
    for (const name of readdirSync(this.folder))
      if (/^[0-9a-f]{32}-[0-9a-f]{64}/.test(name) && !names.has(name.replace(PART, ''))) this.unlink(name);
  }

  private pathOf(version: Version): string {
    return join(this.folder, fileOf(version));
  }

  private unlink(name: string): void {
    try {
      rmSync(join(this.folder, name), { force: true });
    } catch {
      // It is no longer counted as held, and the next sweep tries again.
    }
  }
}
