import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { UserRequest, Version } from '../../../lib/testbed/names.js';
import type { Body } from './body.js';

export const UNREADABLE = 'the content cannot be read; see the log.';

export interface Listed {
  id: string;
  bytes: number;
  /** Differs for each version. */
  stamp: string;
}

export interface ClientRequest extends Omit<UserRequest, 'user'> {
  method: string;
  headers: IncomingHttpHeaders;
}

interface Head {
  /** End to end, without Set-Cookie. */
  headers: IncomingHttpHeaders;
  /** For this one client. A Path that starts with no slash is relative to the user's root. */
  cookies?: string[];
}

/** A 200, for a cell to send. Its receiver releases the body. */
export interface Offer extends Head {
  content: string;
  body: Body;
  noStore: boolean;
}

/** Any other answer, for the entry to send. */
export interface Relayed extends Head {
  status: number;
  /** Its Location, if that is another target of this testbed. */
  movedTo?: string;
  stream?: Readable;
}

export type Answer = Offer | Relayed;

/** Where a testbed's contents come from. Ids have passed `isContentName`; a missing one gives undefined. */
export interface Catalogue {
  /** What cells may store. */
  list(): Promise<Listed[]>;
  /** The version to place. */
  describe(id: string): Promise<Version | undefined>;
  answer(request: ClientRequest): Promise<Answer | undefined>;
  /** The body that anyone would get, for an agent. The caller releases it. */
  open(id: string): Promise<Body | undefined>;
  /** As `open`, for a download that began before a restart. It does not wait for a hash. */
  reopen?(id: string): Promise<Body | undefined>;
  /** Tells it of a content from before a restart. */
  remember?(version: Version): void;
  /** Drops what it has of these contents, so that the next request reads them anew. False if it had none. */
  purge?(matches: (id: string) => boolean): boolean;
  close?(): void;
}

/** For a testbed of radios alone. */
export const NO_CONTENTS: Catalogue = {
  list: async () => [],
  describe: async () => undefined,
  answer: async () => undefined,
  open: async () => undefined,
};
