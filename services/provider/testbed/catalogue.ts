import type { FileHandle } from 'node:fs/promises';
import type { Version } from '../../../lib/testbed/names.js';

export interface Listed {
  id: string;
  bytes: number;
  /** Differs for each version. */
  stamp: string;
}

export interface Opened {
  version: Version;
  file: FileHandle;
  /** False if the bytes may have changed since it was opened. */
  unchanged(): Promise<boolean>;
  close(): Promise<void>;
}

/** Where a testbed's contents come from. Ids have passed `isContentName`; a missing one gives undefined. */
export interface Catalogue {
  list(): Promise<Listed[]>;
  /** The current version. With `known`, the last one seen will do. */
  describe(id: string, known?: boolean): Promise<Version | undefined>;
  open(id: string): Promise<Opened | undefined>;
  /** Tells it of a content from before a restart. */
  remember?(version: Version): void;
  close?(): Promise<void>;
}

/** For a testbed of radios alone. */
export const NO_CONTENTS: Catalogue = {
  list: async () => [],
  describe: async () => undefined,
  open: async () => undefined,
};
