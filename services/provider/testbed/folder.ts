import { createHash } from 'node:crypto';
import { constants, type Stats } from 'node:fs';
import { open, opendir, realpath, stat, type FileHandle } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError, messageOf } from '../../../lib/errors.js';
import { HttpError } from '../../../lib/runtime/http/exchange.js';
import { wallClock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import { chunksOf, readExactly, stampOf } from '../../../lib/testbed/files.js';
import { TESTBED_LIMITS, TESTBED_TIMING } from '../../../lib/limits.js';
import { isContentName, type Version } from '../../../lib/testbed/names.js';
import { fileHeaders } from '../../../lib/testbed/ranges.js';
import { RETRY_SOON } from '../../../lib/testbed/server.js';
import { nameBody, readBodyName } from './body-name.js';
import { Body, Changed } from './body.js';
import type { Answer, Catalogue, ClientRequest, Listed } from './catalogue.js';
import { Spool } from './spool.js';

const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'ENXIO'];

function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (ABSENT.includes(error.code ?? '')) return undefined;
  throw error;
}

async function sha256Of(file: FileHandle, bytes: number, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunksOf(file, 0, bytes)) {
    signal.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest('hex');
}

/** A file that another has replaced keeps its bytes, though losing its name counts as a change. */
function sameBytes(before: Stats, after: Stats): boolean {
  const replaced = after.nlink < before.nlink;
  return stampOf(before) === stampOf(replaced ? { ...after, ctimeMs: before.ctimeMs } : after);
}

interface OpenFile {
  file: FileHandle;
  stats: Stats;
  /** Throws if it has changed. */
  check: () => Promise<void>;
}

const isLarge = ({ stats }: OpenFile): boolean => stats.size > TESTBED_LIMITS.eagerBytes;

/** A large file's tag cannot wait for its hash. */
const tagOf = (stats: Stats): string =>
  `"${createHash('sha256').update(stampOf(stats)).digest('hex').slice(0, 32)}"`;

const INDEX = 'index.html';

/** The plain files under a folder. Each is hashed when first needed, and again when it changes. */
export class Folder implements Catalogue {
  private readonly hashes = new Map<string, { stamp: string; sha256: Promise<string>; known?: string }>();
  /** Copies being made, by content and hash. */
  private readonly copying = new Map<string, Promise<void>>();
  private readonly closing = new AbortController();

  private constructor(
    private readonly path: string,
    private readonly spool: Spool,
    private readonly warn: Log['warn'],
  ) {}

  /** With no spool, it has no room for copies. */
  static async open(path: string, warn: Log['warn'], spool = new Spool(0, 0, wallClock)): Promise<Folder> {
    try {
      await (await opendir(path)).close();
    } catch (error) {
      const cause = `${path}: cannot read the content folder (${(error as NodeJS.ErrnoException).code})`;
      throw new InputError(`${cause}. Create it, or correct testbed.folder or --folder.`);
    }
    return new Folder(path, spool, warn);
  }

  async list(): Promise<Listed[]> {
    const root = await realpath(this.path);
    const listed: Listed[] = [];
    const folders = [''];
    let seen = 0;
    for (const prefix of folders) {
      const entries = await opendir(join(root, prefix)).catch(() => []);
      for await (const entry of entries) {
        const id = prefix + entry.name;
        if (!isContentName(id)) continue;
        if (++seen > TESTBED_LIMITS.catalogueItems) break;
        if (entry.isDirectory()) folders.push(`${id}/`);
        const path = entry.isFile() ? join(root, id) : await this.locate(id).catch(() => undefined);
        const stats = path === undefined ? undefined : await stat(path).catch(() => undefined);
        if (stats?.isFile()) listed.push({ id, bytes: stats.size, stamp: stampOf(stats) });
      }
    }
    if (seen > TESTBED_LIMITS.catalogueItems)
      this.warn(
        { most: TESTBED_LIMITS.catalogueItems },
        'the folder has too many files; the rest are served but not cached',
      );
    return listed;
  }

  async describe(id: string): Promise<Version | undefined> {
    const body = await this.open(id);
    body?.release();
    return body?.version;
  }

  async answer({ path, target }: ClientRequest): Promise<Answer | undefined> {
    const id = /(^|\/)$/.test(path) ? path + INDEX : path;
    const body = await this.steadily(id, (file) =>
      isLarge(file) ? this.sought(id, file) : this.snapshot(id, file),
    );
    const etag = readBodyName(body?.name ?? '').validator;
    if (body)
      return { content: id, body, headers: { ...fileHeaders(id), ...(etag && { etag }) }, noStore: false };
    if (id !== path || !(await this.locate(`${id}/${INDEX}`))) return undefined;
    return { status: 301, headers: {}, movedTo: target.replace(/\?|$/, '/$&') };
  }

  open(id: string): Promise<Body | undefined> {
    return this.steadily(id, (file) => this.inPlace(id, file));
  }

  reopen(id: string): Promise<Body | undefined> {
    return this.steadily(id, (file) => this.sought(id, file));
  }

  close(): void {
    this.closing.abort();
  }

  /** Tries again while the file is being written. `read` takes the file over. */
  private async steadily(id: string, read: (file: OpenFile) => Promise<Body>): Promise<Body | undefined> {
    for (let tries = 0; tries < TESTBED_LIMITS.fileReads; tries++) {
      try {
        const file = await this.openFile(id);
        return file && (await read(file));
      } catch (error) {
        if (!(error instanceof Changed)) throw error;
      }
    }
    throw new HttpError(503, 'the file is being written.', RETRY_SOON);
  }

  /** A copy that no writer can change. With no room for one, the open file still outlasts a rename. */
  private async snapshot(id: string, opened: OpenFile): Promise<Body> {
    const { spool, copying } = this;
    const file = await this.inPlace(id, opened);
    try {
      const kept = spool.find(id, file.sha256);
      if (kept && !kept.borrowed) return kept.hold();
      const key = `${file.sha256} ${id}`;
      if (!copying.has(key))
        copying.set(
          key,
          this.copy(file).finally(() => copying.delete(key)),
        );
      await copying.get(key);
      return (spool.find(id, file.sha256) ?? spool.keep(file)).hold();
    } finally {
      file.release();
    }
  }

  private async copy(file: Body): Promise<void> {
    try {
      const copy = await this.spool.add(file.content, file.chunks(0, file.bytes), file.bytes);
      await copy.whole.finally(() => copy.release());
    } catch (error) {
      if (error instanceof Changed) throw error;
      this.warnOfNoCopy(file.content, error);
    }
  }

  private warnOfNoCopy(content: string, error: unknown): void {
    this.warn(
      { content, cause: messageOf(error) },
      'cannot copy a file, so rewriting it would cut its downloads short',
    );
  }

  /** Its bytes are read from the file itself, and none before a cell asks for them. */
  private async sought(id: string, { file, stats, check }: OpenFile): Promise<Body> {
    const { spool } = this;
    const [stamp, validator] = [stampOf(stats), tagOf(stats)];
    const close = (): void => void file.close().catch(() => {});
    async function* chunks(): AsyncGenerator<Buffer> {
      for await (const chunk of chunksOf(file, 0, stats.size)) {
        // Cells read the copy while it grows.
        await check();
        yield chunk;
      }
    }
    const kept = spool.of(id).find(({ name }) => readBodyName(name).validator === validator);
    const body: Body =
      kept?.hold() ??
      Body.sought(id, stats.size, {
        read: (start, end) => readExactly(file, start, end - start).finally(check),
        copy: () => spool.fill(body, async () => chunks()),
        shared: true,
        withoutCopy: (error) => {
          this.warnOfNoCopy(id, error);
          this.describe(id).catch(() => {});
        },
        close,
      });
    if (kept) close();
    else {
      body.name = nameBody({ content: id, validator });
      body.hashed.then(({ sha256 }) => this.hash(id, stamp, async () => sha256)).catch(() => {});
      spool.retire(id);
      spool.keep(body);
    }
    const hashed = this.hashes.get(id);
    return hashed?.stamp === stamp && hashed.known ? body.identify(hashed.known) : body;
  }

  private async inPlace(id: string, { file, stats, check }: OpenFile): Promise<Body> {
    try {
      const sha256 = await this.hash(id, stampOf(stats), () =>
        sha256Of(file, stats.size, this.closing.signal),
      ).finally(check);
      return Body.borrow({ id, bytes: stats.size, sha256 }, file, check);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  private async openFile(id: string): Promise<OpenFile | undefined> {
    const path = await this.locate(id);
    // Not blocking, or opening a named pipe would wait for a writer.
    const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
    const file = path === undefined ? undefined : await open(path, flags).catch(unlessAbsent);
    if (!file) return undefined;
    try {
      const stats = await file.stat();
      if (!stats.isFile()) return void (await file.close());
      const check = async (): Promise<void> => {
        if (!sameBytes(stats, await file.stat())) throw new Changed();
      };
      // Its writer may be half done, and a second write this soon could leave the same times.
      const { settledMs } = TESTBED_TIMING;
      if (Math.abs(Date.now() - stats.ctimeMs) < settledMs) await delay(settledMs);
      await check();
      return { file, stats, check };
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** The real path, if every link on the way leaves it a content of the folder. */
  private async locate(id: string): Promise<string | undefined> {
    const root = await realpath(this.path);
    const path = await realpath(join(root, id)).catch(unlessAbsent);
    return path !== undefined && isContentName(relative(root, path)) ? path : undefined;
  }

  private hash(id: string, stamp: string, compute: () => Promise<string>): Promise<string> {
    const { hashes } = this;
    const known = hashes.get(id);
    if (known?.stamp === stamp) return known.sha256;
    const sha256 = compute();
    const entry = { stamp, sha256 };
    sha256.then(
      (known) => Object.assign(entry, { known }),
      () => hashes.delete(id),
    );
    hashes.set(id, entry);
    if (hashes.size > TESTBED_LIMITS.catalogueItems) hashes.delete(hashes.keys().next().value!);
    return sha256;
  }
}
