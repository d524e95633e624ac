import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { Version } from '../../../lib/testbed/names.js';
import type { Body } from './body.js';
import type { CacheRules } from './cache-rules.js';
import type { ClientRequest } from './catalogue.js';

export interface Stored {
  /** What would fetch it again: its target and the headers that select it, and nothing else of its client. */
  request: ClientRequest;
  rules: CacheRules;
  /** The spool may have dropped its bytes. */
  body: Body;
  /** Until when the upstream is not asked again, after it failed. */
  retryMs?: number;
}

interface Content {
  /** The last that arrived whole. */
  version?: Version;
  responses: Set<Stored>;
}

/** The upstream's responses that may be shared, by URL and by content. */
export class StoredResponses {
  /** Oldest first, in both. */
  private readonly contents = new Map<string, Content>();
  private readonly targets = new Map<string, Stored[]>();

  ids(): string[] {
    return [...this.contents.keys()];
  }

  versions(): Version[] {
    return [...this.contents.values()].flatMap(({ version }) => version ?? []);
  }

  version(id: string): Version | undefined {
    return this.contents.get(id)?.version;
  }

  latest(id: string): Stored | undefined {
    return [...(this.contents.get(id)?.responses ?? [])].at(-1);
  }

  variants(target: string): Stored[] {
    return this.targets.get(target) ?? [];
  }

  select(request: ClientRequest): Stored | undefined {
    return this.variants(request.target).findLast(({ rules }) => rules.selectedBy(request));
  }

  remember(version: Version): void {
    if (!this.contents.has(version.id)) this.touch(version.id).version = version;
  }

  /** Stores it in place of those that would have answered `request`. */
  put(stored: Stored, request: ClientRequest): void {
    const { target } = request;
    const replaced = this.variants(target).filter(({ rules }) => rules.selectedBy(request));
    const content = this.touch(stored.body.content);
    content.responses.add(stored);
    this.targets.set(target, [...this.variants(target), stored]);
    for (const old of replaced) this.remove(old);
    if (this.variants(target).length > TESTBED_LIMITS.variants) this.remove(this.variants(target)[0]);
    stored.body.hashed.then(
      (version) => content.responses.has(stored) && (content.version = version),
      () => this.remove(stored),
    );
  }

  remove(stored: Stored): void {
    const { request, body } = stored;
    const others = this.variants(request.target).filter((other) => other !== stored);
    if (others.length > 0) this.targets.set(request.target, others);
    else this.targets.delete(request.target);
    const responses = this.contents.get(body.content)?.responses;
    if (responses?.delete(stored) && responses.size === 0) this.contents.delete(body.content);
  }

  forget(id: string): void {
    for (const stored of this.contents.get(id)?.responses ?? []) this.remove(stored);
    this.contents.delete(id);
  }

  private touch(id: string): Content {
    const { contents } = this;
    const content = contents.get(id) ?? { responses: new Set<Stored>() };
    contents.delete(id);
    contents.set(id, content);
    if (contents.size > TESTBED_LIMITS.catalogueItems) this.forget(contents.keys().next().value!);
    return content;
  }
}
