import type { Admission } from '../../../lib/cache/admission.js';
import type { Holdings } from '../../../lib/cache/holdings.js';
import { messageOf } from '../../../lib/errors.js';
import type { Log } from '../../../lib/runtime/log.js';
import type { Version } from '../../../lib/testbed/names.js';
import type { ContentStore, Reader, Stored } from './content-store.js';

/** The files of a cell's held contents. A content is held only while its file is verified. */
export class HeldFiles {
  private readonly stored = new Map<string, Stored>();
  private readonly holdings: Holdings<Version>;

  constructor(
    private readonly admission: Admission<Version>,
    readonly store: ContentStore,
    private readonly warn: Log['warn'],
    /** Held before a restart, and not yet verified. Undefined once all are. */
    public unverified: Set<Version> | undefined,
  ) {
    this.holdings = admission.holdings;
    this.holdings.onEvict = (version) => {
      this.stored.delete(version.id);
      store.remove(version);
      this.holdings.version++;
    };
  }

  /** Counts each saved content again as its file is verified. */
  async restore(): Promise<void> {
    const { unverified = new Set() } = this;
    for (const version of unverified) {
      try {
        const stored = await this.store.verify(version);
        // It may have been purged meanwhile.
        if (unverified.has(version) && this.admission.makeRoom(version)) this.hold(stored);
      } catch (error) {
        if (this.store.signal.aborted) return;
        if (unverified.has(version)) this.discard(version, error);
      }
      unverified.delete(version);
    }
    this.unverified = undefined;
  }

  /** Undefined for a miss. A damaged file is dropped, here or when a read throws. */
  async open(version: Version): Promise<Reader | undefined> {
    const stored = this.stored.get(version.id);
    if (stored?.version.sha256 !== version.sha256) return undefined;
    if (!this.admission.policy) this.holdings.touch(version.id);
    const fail = (error: unknown): never => {
      // A lack of file descriptors says nothing of the file.
      const sound = /^E[MN]FILE$/.test((error as NodeJS.ErrnoException).code ?? '');
      if (!sound && this.stored.get(version.id) === stored) this.discard(version, error);
      throw error;
    };
    const reader = await this.store
      .read(stored)
      .catch(fail)
      .catch(() => undefined);
    return (
      reader && { read: (start, end) => reader.read(start, end).catch(fail), close: () => reader.close() }
    );
  }

  hold(stored: Stored): void {
    const { missing, policy, kept } = this.admission;
    const { id, sha256 } = stored.version;
    this.stored.set(id, stored);
    if (this.unverified) return this.holdings.add(stored.version);
    if (missing.get(id)?.sha256 === sha256 || (policy && !kept.has(id))) missing.delete(id);
    this.admission.admit(stored.version);
  }

  /** Downloads in progress keep their open file, so they end whole. */
  purge(covers: (id: string) => boolean): void {
    const { held, reserved } = this.holdings;
    const { chosen, missing } = this.admission;
    for (const id of held.keys()) if (covers(id)) this.holdings.evict(id);
    for (const id of chosen.keys()) if (covers(id)) chosen.delete(id);
    for (const version of [...(this.unverified ?? []), ...reserved.values(), ...missing.values()]) {
      if (!covers(version.id)) continue;
      this.unverified?.delete(version);
      this.store.remove(version);
    }
  }

  /** Removes the files that are neither held nor on their way. */
  sweep(): void {
    const { held, reserved } = this.holdings;
    try {
      this.store.sweep([...held.values(), ...this.admission.missing.values(), ...reserved.values()]);
    } catch (error) {
      this.warn({ cause: messageOf(error) }, 'cannot tidy the cache folder');
    }
  }

  private discard(version: Version, error: unknown): void {
    this.warn({ content: version.id, cause: messageOf(error) }, 'a cached file is damaged; dropped it');
    this.holdings.evict(version.id);
    this.store.remove(version);
    const listed = this.admission.planned.get(version.id);
    if (listed && !this.unverified) this.admission.missing.set(version.id, listed);
  }
}
