import { LIMITS } from '../../limits.js';
import { Messenger } from '../../protocol/messenger.js';
import type { wire } from '../../protocol/messages.js';
import { periodMsOf, timeoutMsFor } from '../../protocol/presence.js';
import { ANY } from '../../protocol/subjects.js';
import { Listeners } from '../../runtime/listeners.js';
import type { Context } from '../../protocol/service.js';

type Entries = Map<string, { presence: wire.Presence; goneMs: number }>;

/** Who is on the network now, by their presence messages. */
export class Directory {
  readonly changes = new Listeners<[wire.Presence]>();
  private readonly messenger: Messenger;
  // Apart, so that a question about the few services does not go through thousands of agents.
  private readonly agents: Entries = new Map();
  private readonly services: Entries = new Map();

  constructor(private readonly context: Omit<Context, 'fail'>) {
    this.messenger = new Messenger(context);
  }

  start(): void {
    this.messenger.on('presence', ANY, (presence) => this.note(this.agents, presence.name, presence));
    this.messenger.on('service', ANY, (presence) => this.note(this.services, presence.instance, presence));
    this.messenger.onConnected(() => this.messenger.send('survey', 'all', {}));
  }

  /** With no role, all of them. */
  live(role?: 'agent' | 'scheduler' | 'provider' | 'traffic'): wire.Presence[] {
    const nowMs = this.context.clock.nowMs();
    const found: wire.Presence[] = [];
    for (const entries of role && role !== 'agent' ? [this.services] : [this.services, this.agents]) {
      for (const [key, { presence, goneMs }] of entries) {
        if (goneMs < nowMs) entries.delete(key);
        else if (!role || presence.role === role) found.push(presence);
      }
    }
    return found;
  }

  close(): void {
    this.messenger.close();
  }

  private note(entries: Entries, key: string, presence: wire.Presence): void {
    if (presence.state !== 'stopped') {
      entries.delete(key);
      const goneMs = this.context.clock.nowMs() + timeoutMsFor(periodMsOf(presence));
      entries.set(key, { presence, goneMs });
    } else if (entries.get(key)?.presence.instance === presence.instance) {
      entries.delete(key);
    }
    if (entries.size > LIMITS.cells * 2) entries.delete(entries.keys().next().value!);
    this.changes.call(presence);
  }
}
