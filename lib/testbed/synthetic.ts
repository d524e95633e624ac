// Contents whose every byte follows from their name and its offset, so that any range can be made or checked alone.
import { createCipheriv, createHash } from 'node:crypto';
import type { World } from '../model/world/types.js';
import { shortHash } from '../runtime/short-hash.js';
import type { Version } from './names.js';

const BLOCK_BYTES = 16;

/** The key stream of AES in counter mode, which is quick and can start anywhere. */
export function syntheticBytes(name: string, start: number, length: number): Buffer {
  const key = createHash('sha256').update(name).digest().subarray(0, BLOCK_BYTES);
  const counter = Buffer.alloc(BLOCK_BYTES);
  counter.writeBigUInt64BE(BigInt(Math.floor(start / BLOCK_BYTES)), 8);
  const skipped = start % BLOCK_BYTES;
  return createCipheriv('aes-128-ctr', key, counter)
    .update(Buffer.alloc(skipped + length))
    .subarray(skipped);
}

/** Its name and size decide its bytes, so their hash stands for that of the bytes, which would take minutes for a catalogue. */
export const syntheticVersion = (id: string, bytes: number): Version => ({
  id,
  bytes,
  sha256: shortHash(64, [`synthetic ${bytes} ${id}`]),
});

export const isSynthetic = ({ id, bytes, sha256 }: Version): boolean =>
  sha256 === syntheticVersion(id, bytes).sha256;

/** Fit for a URL and for a file, on any disk. */
const PLAIN_NAME = /^[a-z0-9][a-z0-9_.-]{0,99}$/;
const NUMBERED_NAME = /^item~(\d+)$/;

/** The names and sizes that a scenario's contents have on a testbed. A log's ids can be any text. */
export class ScenarioContents {
  constructor(private readonly world: World) {}

  nameOf(id: string): string {
    if (PLAIN_NAME.test(id)) return id;
    const index = this.world.model.contentIndex(id);
    return index < 0 ? `other~${shortHash(16, [id])}` : `item~${index}`;
  }

  idOf(name: string): string {
    const index = Number(NUMBERED_NAME.exec(name)?.[1]);
    return index < this.world.contentCount ? this.world.model.contentId(index) : name;
  }

  /** Rounded down, so that what fits an emulated cache fits a real one. */
  bytesOf(name: string): number {
    return Math.max(1, Math.floor(this.world.contentBytes(this.idOf(name))));
  }

  /** Of the catalogue or the log. Trends and events bring others. */
  names(most = Infinity): string[] {
    const { contentCount, model } = this.world;
    return Array.from({ length: Math.min(most, contentCount) }, (_, index) =>
      this.nameOf(model.contentId(index)),
    );
  }
}
