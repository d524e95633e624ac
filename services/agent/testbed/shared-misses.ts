// Lets simultaneous misses for one content cross the backhaul once. Their users have different rates, so what the
// fastest has fetched waits for the others in a nameless file, which goes when the last of them ends.
import { randomUUID } from 'node:crypto';
import { mkdir, open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../lib/errors.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { Log } from '../../../lib/runtime/log.js';
import { readExactly } from '../../../lib/testbed/files.js';
import type { OriginClient, Source } from './origin-client.js';

/** One download's way to the origin. */
export interface Miss {
  /** At least one byte, or none past the end. */
  read(start: number, mostBytes: number): Promise<Buffer>;
  /** Whether all of the first `bytes` can be read without the backhaul. */
  holds(bytes: number): boolean;
  /** What it shares with the other misses for this version. */
  readonly transfer: object;
  /** The first byte from `at` on that is neither here nor on its way. */
  front(at: number): number;
  close(): Promise<void>;
}

interface SharedMissesParts {
  origin: Pick<OriginClient, 'read'>;
  folder: string;
  roomBytes: number;
  warn: Log['warn'];
}

interface Span {
  start: number;
  end: number;
}

const covering = <S extends Span>(spans: Iterable<S>, at: number): S | undefined =>
  [...spans].find(({ start, end }) => start <= at && at < end);

const isSame = (a: Source, b: Source): boolean =>
  a.id === b.id && ((!!a.sha256 && a.sha256 === b.sha256) || (!!a.body && a.body === b.body));

async function namelessFile(folder: string): Promise<FileHandle> {
  const path = join(folder, `miss-${randomUUID()}`);
  await mkdir(folder, { recursive: true });
  const file = await open(path, 'wx+', 0o600);
  await unlink(path).catch(() => {});
  return file;
}

/** The bytes of one version that are here or on their way. */
class Transfer {
  readers = 0;
  keptBytes = 0;
  private kept: Span[] = [];
  private file?: Promise<FileHandle>;
  private readonly coming = new Set<Span & { data: Promise<Buffer> }>();
  private readonly over = new AbortController();

  constructor(
    readonly source: Source,
    private readonly parts: SharedMissesParts,
    private readonly hasRoom: (bytes: number) => boolean,
  ) {}

  holds(bytes: number): boolean {
    return (covering(this.kept, 0)?.end ?? 0) >= bytes;
  }

  front(at: number): number {
    const span = covering([...this.kept, ...this.coming], at);
    return span ? this.front(span.end) : at;
  }

  /** What is missing is fetched by the reader's own `source`, which the origin keeps for it. */
  async read(source: Source, start: number, mostBytes: number): Promise<Buffer> {
    for (;;) {
      this.over.signal.throwIfAborted();
      const kept = covering(this.kept, start);
      if (kept) return readExactly(await this.file!, start, Math.min(mostBytes, kept.end - start));
      const coming = covering(this.coming, start);
      if (!coming) return this.fetch(source, start, mostBytes);
      // It may bring less than it asked for, and its failure is for its own reader to handle.
      const data = (await coming.data.catch(() => undefined))?.subarray(start - coming.start);
      if (data?.length) return data.subarray(0, mostBytes);
    }
  }

  async close(): Promise<void> {
    this.over.abort();
    await this.file?.then((file) => file.close()).catch(() => {});
  }

  private fetch(source: Source, start: number, mostBytes: number): Promise<Buffer> {
    const later = [...this.kept, ...this.coming].map((span) => span.start).filter((at) => at > start);
    const end = Math.min(start + mostBytes, ...later);
    const data = this.parts.origin
      .read(source, start, end - start, this.over.signal)
      .then((piece) => this.keep(start, piece).then(() => piece))
      .finally(() => this.coming.delete(coming));
    const coming = { start, end, data };
    this.coming.add(coming);
    return data;
  }

  /** What cannot be kept is only fetched again. */
  private async keep(start: number, data: Buffer): Promise<void> {
    const { length } = data;
    const scattered = this.kept.length >= TESTBED_LIMITS.sharedSpans;
    if (length === 0 || this.over.signal.aborted || scattered || !this.hasRoom(length)) return;
    this.keptBytes += length;
    try {
      const file = await (this.file ??= namelessFile(this.parts.folder));
      if ((await file.write(data, 0, length, start)).bytesWritten < length)
        throw new Error('the disk is full');
    } catch (error) {
      this.keptBytes -= length;
      if (!this.over.signal.aborted)
        this.parts.warn({ content: this.source.id, cause: messageOf(error) }, 'cannot share a miss');
      return;
    }
    const before = this.kept.find(({ end }) => end === start);
    const after = this.kept.find((span) => span.start === start + length);
    this.kept = this.kept.filter((span) => span !== before && span !== after);
    this.kept.push({ start: before?.start ?? start, end: after?.end ?? start + length });
  }
}

export class SharedMisses {
  private readonly transfers = new Set<Transfer>();

  constructor(private readonly parts: SharedMissesParts) {}

  /** A `noStore` response is given to no other request, and never touches the disk. */
  open(source: Source, noStore: boolean): Miss {
    const transfer = noStore ? new Transfer(source, this.parts, () => false) : this.join(source);
    transfer.readers++;
    return {
      read: (start, mostBytes) => transfer.read(source, start, mostBytes),
      holds: (bytes) => transfer.holds(bytes),
      transfer,
      front: (at) => transfer.front(at),
      close: async () => {
        if (--transfer.readers > 0) return;
        this.transfers.delete(transfer);
        await transfer.close();
      },
    };
  }

  private join(source: Source): Transfer {
    const transfer =
      [...this.transfers].find((other) => isSame(other.source, source)) ??
      new Transfer(source, this.parts, (bytes) => this.keptBytes + bytes <= this.parts.roomBytes);
    this.transfers.add(transfer);
    return transfer;
  }

  private get keptBytes(): number {
    return [...this.transfers].reduce((sum, { keptBytes }) => sum + keptBytes, 0);
  }
}
