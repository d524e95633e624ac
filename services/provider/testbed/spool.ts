import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { Timer, type Clock } from '../../../lib/runtime/clock.js';
import { spoolFolder } from '../../../lib/runtime/folders.js';
import { Abandoned, Body } from './body.js';

interface Copy {
  body: Body;
  /** Its share of the room. */
  bytes: number;
  /** It is the latest of its content that anyone may have, so it stays, and could be read again. */
  current: boolean;
  /** A cell may still come for it. */
  wanted: boolean;
  timer: Timer;
  source?: AsyncIterable<Buffer>;
}

async function namelessFile(): Promise<FileHandle> {
  const path = join(spoolFolder(), `cellhaul-spool-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    await unlink(path);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** Copies of bodies, in files with no name, so that a crash leaves nothing behind. */
export class Spool {
  /** Least recently used first. */
  private readonly copies = new Map<Body, Copy>();
  private readonly byContent = new Map<string, Set<Body>>();
  private usedBytes = 0;
  private closed = false;

  /** A body is wanted for `lingerMs` after its last use. */
  constructor(
    private readonly roomBytes: number,
    private readonly lingerMs: number,
    private readonly clock: Clock,
  ) {}

  has(body: Body): boolean {
    return this.copies.has(body);
  }

  /** The copies of a content, newest first. */
  of(content: string): Body[] {
    return [...(this.byContent.get(content) ?? [])].reverse();
  }

  find(content: string, sha256: string): Body | undefined {
    return this.of(content).find((body) => body.sha256 === sha256);
  }

  fits(bytes: number): boolean {
    return bytes <= this.roomBytes;
  }

  /** Starts a copy, which the caller holds. `statedBytes` is -1 if unknown. With a `range`, `source` has only that. */
  async add(
    content: string,
    source: AsyncIterable<Buffer>,
    statedBytes: number,
    shared = true,
    range?: { start: number; end: number },
  ): Promise<Body> {
    const comingBytes = range ? range.end - range.start : statedBytes;
    if (!this.fits(comingBytes)) throw this.full();
    const file = await namelessFile();
    const body = new Body(content, statedBytes);
    try {
      const copy = this.register(body, shared);
      this.grow(copy, Math.max(0, comingBytes));
      body.fill(this.counted(copy, source), file, range?.start);
      copy.source = source;
      return body;
    } catch (error) {
      this.drop(body);
      body.release();
      await file.close();
      throw error;
    }
  }

  /** Keeps a body that takes no room while it is wanted, or for longer if it is `current`. */
  keep(body: Body, current = false): Body {
    this.makeRoom(this.register(body, current), 0);
    return body;
  }

  /** Copies a body that was kept. With no room it is only hashed, so that cells can still store it. */
  async fill(body: Body, source: () => Promise<AsyncIterable<Buffer>>): Promise<void> {
    const copy = this.copies.get(body);
    if (!copy) throw new Abandoned();
    const hasRoom = this.fits(body.bytes) && this.makeRoom(copy, body.bytes);
    if (!hasRoom && body.sha256) return;
    if (hasRoom) this.grow(copy, body.bytes);
    const file = hasRoom ? await namelessFile() : undefined;
    try {
      copy.source = await source();
      if (!this.has(body)) throw new Abandoned();
    } catch (error) {
      if (copy.source instanceof Readable) copy.source.destroy();
      await file?.close();
      throw error;
    }
    // A copy that took this long is worth keeping, unless a newer version has come.
    copy.current ||= hasRoom && body.seeker?.shared === true && this.of(body.content)[0] === body;
    body.fill(this.counted(copy, copy.source, hasRoom), file);
  }

  /** A content's copies go as soon as they are not wanted. */
  retire(content: string): void {
    for (const body of this.of(content)) {
      const copy = this.copies.get(body)!;
      copy.current = false;
      if (!this.inUse(copy)) this.drop(body);
    }
  }

  close(): void {
    this.closed = true;
    for (const body of this.copies.keys()) this.drop(body);
  }

  private register(body: Body, current: boolean): Copy {
    if (this.closed) throw new Abandoned('stopped');
    if (current) this.retire(body.content);
    const copy = { body, bytes: 0, current, wanted: true, timer: new Timer(this.clock) };
    this.copies.set(body.hold(), copy);
    this.byContent.set(body.content, (this.byContent.get(body.content) ?? new Set<Body>()).add(body));
    body.onRelease = () => this.used(copy);
    body.onFailure = () => this.drop(body);
    return copy;
  }

  private used(copy: Copy): void {
    const { body } = copy;
    if (!this.copies.delete(body)) return;
    this.copies.set(body, copy);
    copy.wanted = true;
    copy.timer.set(this.lingerMs, () => {
      copy.wanted = false;
      // One of unknown length may never end.
      if (!this.inUse(copy) && (!copy.current || body.bytes < 0)) this.drop(body);
    });
  }

  private inUse({ wanted, body }: Copy): boolean {
    return wanted || body.holders > 1;
  }

  private async *counted(
    copy: Copy,
    source: AsyncIterable<Buffer>,
    takesRoom = true,
  ): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of source) {
      if (!this.has(copy.body)) throw new Abandoned();
      bytes += chunk.length;
      if (takesRoom) this.grow(copy, bytes - copy.bytes);
      yield chunk;
    }
    copy.source = undefined;
  }

  private grow(copy: Copy, bytes: number): void {
    if (bytes < 0) return;
    if (copy.bytes + bytes > this.roomBytes || !this.makeRoom(copy, bytes)) throw this.full();
    copy.bytes += bytes;
    this.usedBytes += bytes;
  }

  /** Drops what nobody wants, and then what could be read again. */
  private makeRoom(own: Copy, bytes: number): boolean {
    const fits = (): boolean =>
      this.usedBytes + bytes <= this.roomBytes && this.copies.size <= TESTBED_LIMITS.spoolItems;
    const idle = (copy: Copy): boolean => !this.inUse(copy);
    const replaceable = ({ current, body }: Copy): boolean =>
      (current || body.borrowed) && body.sha256 !== '';
    for (const mayGo of [idle, replaceable])
      for (const copy of this.copies.values()) {
        if (fits()) return true;
        if (copy !== own && mayGo(copy)) this.drop(copy.body);
      }
    return fits();
  }

  private drop(body: Body): void {
    const copy = this.copies.get(body);
    if (!copy) return;
    this.copies.delete(body);
    const siblings = this.byContent.get(body.content)!;
    siblings.delete(body);
    if (siblings.size === 0) this.byContent.delete(body.content);
    this.usedBytes -= copy.bytes;
    copy.timer.clear();
    if (copy.source instanceof Readable) copy.source.destroy(new Abandoned());
    body.release();
  }

  private full(): Error {
    return new Error(`it does not fit in testbed.spoolBytes, or in ${TESTBED_LIMITS.spoolItems} copies`);
  }
}
