import { createHash } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import type { FileHandle } from 'node:fs/promises';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { readExactly } from '../../../lib/testbed/files.js';
import type { Version } from '../../../lib/testbed/names.js';

/** Where any part of one version can be read, before there is a copy of it. */
export interface Seeker {
  /** At least a byte, or undefined if it gives no parts after all. Throws `Changed` once the version is lost. */
  read(start: number, end: number): Promise<Buffer | undefined>;
  /** Has the body filled. */
  copy(): Promise<void>;
  /** Whether a copy would serve others too. */
  shared: boolean;
  /** If it has this, the body outlasts a copy that could not be written. */
  withoutCopy?(error: Error): void;
  close?(): void;
}

/** The end of a body that nobody is left to read. */
export class Abandoned extends Error {}

export class Changed extends Error {
  override message = 'the content changed while it was being read';
}

/** The bytes of one version, which can be read while they arrive. Whoever makes one holds it. */
export class Body {
  /** Its name under /body/, if it has one. */
  name = '';
  /** Empty until all of it has been read. */
  sha256 = '';
  arrivedBytes = 0;
  failure?: Error;
  /** Settles with `sha256` or `failure`, which one that is only read in parts never has. */
  readonly hashed: Promise<Version>;
  /** Settles once a cell has nothing more to wait for. */
  whole: Promise<Version>;
  holders = 1;
  seeker?: Seeker;
  /** Called at each release. */
  onRelease?: () => void;
  onFailure?: () => void;
  private file?: FileHandle;
  /** Where the file starts, if it has only one range. */
  private firstByte = 0;
  /** Nothing more will arrive. */
  private ended = false;
  private copying = false;
  private soughtBytes = 0;
  private settle!: { resolve(version: Version): void; reject(error: Error): void };
  /** Throws if a borrowed file has changed. */
  private check?: () => Promise<void>;
  private readonly events = new EventEmitter().setMaxListeners(0);

  constructor(
    readonly content: string,
    /** -1 while the length is unknown. */
    public bytes: number,
  ) {
    this.whole = this.hashed = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    this.hashed.catch(() => {});
  }

  /** A version that is known, though its bytes are not at hand. */
  static absent({ id, bytes, sha256 }: Version): Body {
    return new Body(id, bytes).identify(sha256);
  }

  /** A file that others may write. */
  static borrow(version: Version, file: FileHandle, check: () => Promise<void>): Body {
    return Object.assign(Body.absent(version), { file, check, arrivedBytes: version.bytes, ended: true });
  }

  /** One that is read where it lies, until enough is asked of it to be worth a copy. */
  static sought(content: string, bytes: number, seeker: Seeker): Body {
    const body = Object.assign(new Body(content, bytes), { seeker });
    body.whole = Promise.resolve(body.version);
    return body;
  }

  get version(): Version {
    return { id: this.content, bytes: this.bytes, sha256: this.sha256 };
  }

  get borrowed(): boolean {
    return this.check !== undefined;
  }

  hold(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders === 0) {
      this.file?.close().catch(() => {});
      this.dropSeeker();
      if (!this.sha256) this.settle.reject(new Abandoned());
    }
    this.onRelease?.();
  }

  identify(sha256: string): this {
    this.sha256 = sha256;
    this.settle.resolve(this.version);
    return this;
  }

  /** With no file, the bytes are only hashed. With `firstByte`, they are one range and have no hash. */
  fill(source: AsyncIterable<Buffer>, file?: FileHandle, firstByte?: number): void {
    [this.file, this.copying] = [file, true];
    this.firstByte = this.arrivedBytes = firstByte ?? 0;
    if (firstByte !== undefined) this.whole = Promise.resolve(this.version);
    this.append(source)
      .then((sha256) => {
        if (this.bytes < 0) this.bytes = this.arrivedBytes;
        if (firstByte === undefined) this.identify(sha256);
        if (file) this.dropSeeker();
        this.ended = true;
        this.events.emit('progress');
      })
      .catch((error: Error) => this.loseCopy(error));
  }

  /** Starts the copy that was put off. */
  copy(): void {
    if (this.copying) return;
    this.copying = true;
    this.seeker?.copy().catch((error: Error) => this.loseCopy(error));
  }

  /** Whether a reader of this byte would have long to wait for the copy. */
  isFar(offset: number): boolean {
    return !this.file || offset > this.arrivedBytes + TESTBED_LIMITS.nearBytes;
  }

  /** Waits for the first byte, and gives no more than are at hand. It gives none past the end. */
  async read(start: number, end: number, signal?: AbortSignal): Promise<Buffer> {
    const pastEnd = (): boolean => this.bytes >= 0 && start >= this.bytes;
    const mostEnd = Math.min(end, start + TESTBED_LIMITS.rangeBytes);
    if (pastEnd()) return Buffer.alloc(0);
    const sought = this.isFar(start) && (await this.seek(start, Math.min(mostEnd, this.bytes)));
    if (sought) return sought;
    while (!this.failure && !this.ended && this.arrivedBytes <= start) {
      if (this.seeker && !this.file) return this.read(start, end, signal);
      await once(this.events, 'progress', { signal });
    }
    if (this.failure) throw this.failure;
    if (pastEnd()) return Buffer.alloc(0);
    if (start < this.firstByte || start >= this.arrivedBytes) throw new Error('these bytes were not kept');
    const length = Math.min(mostEnd, this.arrivedBytes) - start;
    return readExactly(this.file!, start - this.firstByte, length).finally(this.check);
  }

  async *chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end;) {
      const chunk = await this.read(at, end);
      at += chunk.length;
      yield chunk;
    }
  }

  private async seek(start: number, end: number): Promise<Buffer | undefined> {
    const { seeker } = this;
    if (!seeker) return undefined;
    try {
      const data = await seeker.read(start, end);
      this.soughtBytes += data?.length ?? 0;
      if (!data || (seeker.shared && this.soughtBytes > TESTBED_LIMITS.copyAfterBytes)) this.copy();
      if (!data) this.dropSeeker();
      return data;
    } catch (error) {
      // The copy has become whole meanwhile.
      if (!this.seeker) return undefined;
      if (error instanceof Changed) this.fail(error);
      throw error;
    }
  }

  private dropSeeker(): void {
    this.seeker?.close?.();
    this.seeker = undefined;
  }

  private loseCopy(error: Error): void {
    if (!this.seeker?.withoutCopy || error instanceof Changed || error instanceof Abandoned)
      return this.fail(error);
    this.file?.close().catch(() => {});
    [this.file, this.arrivedBytes] = [undefined, 0];
    this.events.emit('progress');
    this.seeker.withoutCopy(error);
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.settle.reject(error);
    this.events.emit('progress');
    this.onFailure?.();
  }

  private async append(source: AsyncIterable<Buffer>): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of source) {
      hash.update(chunk);
      if (!this.file) continue;
      await this.file.appendFile(chunk);
      this.arrivedBytes += chunk.length;
      this.events.emit('progress');
    }
    return hash.digest('hex');
  }
}
