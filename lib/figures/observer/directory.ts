import { LIMITS } from '../../limits.js';
import { Messenger } from '../../protocol/messenger.js';
import type { wire } from '../../protocol/messages.js';
import { periodMsOf, timeoutMsFor } from '../../protocol/presence.js';
import { ANY } from '../../protocol/subjects.js';
import { Listeners } from '../../runtime/listeners.js';
import type { Context } from '../../protocol/service.js';

/** Who is on the network now, by their presence messages. */
export class Directory {
  readonly changes = new Listeners<[wire.Presence]>();
  private readonly messenger: Messenger;
  private readonly entries = new Map<string, { presence: wire.Presence; goneMs: number }>();

  constructor(private readonly context: Omit<Context, 'fail'>) {
    this.messenger = new Messenger(context);
  }

  start(): void {
    this.messenger.on('presence', ANY, (presence) => this.note(`agent ${presence.name}`, presence));
    this.messenger.on('service', ANY, (presence) => this.note(`service ${presence.instance}`, presence));
    this.messenger.onConnected(() => this.messenger.send('survey', 'all', {}));
  }

  /** With no role, all of them. */
  live(role?: 'agent' | 'scheduler' | 'provider'): wire.Presence[] {
    const nowMs = this.context.clock.nowMs();
    for (const [key, { goneMs }] of this.entries) if (goneMs < nowMs) this.entries.delete(key);
    return [...this.entries.values()]
      .map(({ presence }) => presence)
      .filter((presence) => !role || presence.role === role);
  }

  close(): void {
    this.messenger.close();
  }

  private note(key: string, presence: wire.Presence): void {
    if (presence.state !== 'stopped') {
      this.entries.delete(key);
      const goneMs = this.context.clock.nowMs() + timeoutMsFor(periodMsOf(presence));
      this.entries.set(key, { presence, goneMs });
    } else if (this.entries.get(key)?.presence.instance === presence.instance) {
      this.entries.delete(key);
    }
    if (this.entries.size > LIMITS.cells * 2) this.entries.delete(this.entries.keys().next().value!);
    this.changes.call(presence);
  }
}
