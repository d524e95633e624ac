import type { Admission } from '../../../lib/cache/admission.js';
import type { Version } from '../../../lib/testbed/names.js';
import type { Draft } from './content-store.js';
import type { HeldFiles } from './held-files.js';

/** Ends a draft, and is no fault of the disk or the origin. */
export class Purged extends Error {}

/** The contents that are being written, by the prefetcher or as a miss passes. */
export class Drafts {
  constructor(
    private readonly admission: Admission<Version>,
    private readonly files: HeldFiles,
    private readonly watchForPurge: (id: string) => () => boolean,
  ) {}

  has(id: string): boolean {
    return this.admission.holdings.reserved.has(id);
  }

  /** Takes in a whole file that a crash left uncounted. */
  async adopt(version: Version): Promise<boolean> {
    const isPurged = this.watchForPurge(version.id);
    const stored = await this.files.store.verify(version).catch(() => undefined);
    if (this.admission.holdings.holds(version)) return true;
    if (!stored || isPurged() || !this.admission.makeRoom(version)) return false;
    this.files.hold(stored);
    return true;
  }

  /**
   * Reserves room and opens a file, unless it is not worth the room or has another writer. A failed write
   * removes it. Without `resume` it is for a miss, whose bytes cross the backhaul anyway.
   */
  async open(version: Version, resume: boolean): Promise<Draft | undefined> {
    const { admission, files } = this;
    const { holdings } = admission;
    if (files.unverified || holdings.holds(version)) return undefined;
    if ((!resume && admission.advantage(version, 0) <= 0) || !admission.makeRoom(version)) return undefined;
    holdings.reserve(version);
    let released = false;
    const release = (keepsFile: boolean): void => {
      // Once it is released, the file may be another draft's.
      if (released) return;
      released = true;
      holdings.release(version);
      if (!keepsFile) files.store.remove(version);
    };
    const isPurged = this.watchForPurge(version.id);
    const fail = (error?: unknown): never => {
      release(files.store.signal.aborted);
      throw isPurged() ? new Purged('it was purged while it was being fetched') : error;
    };
    if (!resume) files.store.remove(version);
    const draft = await files.store.draft(version).catch(fail);
    return {
      get bytes() {
        return draft.bytes;
      },
      append: async (data) => (isPurged() ? fail() : draft.append(data).catch(fail)),
      commit: async () => {
        if (isPurged()) fail();
        const stored = await draft.commit().catch(fail);
        if (isPurged()) fail();
        release(true);
        files.hold(stored);
        return stored;
      },
      close: () => {
        // A partial file is worth resuming only while that version is still wanted.
        release(resume && admission.missing.get(version.id)?.sha256 === version.sha256);
        return draft.close().catch(() => {});
      },
    };
  }
}
