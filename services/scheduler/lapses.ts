import { LIMITS } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import { quoted } from '../../lib/runtime/text/phrases.js';

/** Gathers for the next summary what keeps a run in lockstep from repeating exactly. */
export class Lapses {
  private first?: string;
  /** By cell, its agent's instance. */
  private readonly agents = new Map<string, string>();
  /** By role. */
  private readonly epochs = new Map<string, number>();

  note(cause: string): void {
    this.first ??= cause.slice(0, LIMITS.faultLength);
  }

  /** A new agent has its cache as it was last saved, which the clock decided. */
  onAgent({ name, instance }: wire.Presence): void {
    if ((this.agents.get(name) ?? instance) !== instance)
      this.note(`the agent of cell ${quoted(name)} was started again`);
    this.agents.set(name, instance);
  }

  /** A new provider may make a plan twice, and a new traffic service has missed a slot's outcomes. */
  onLeader({ role, epoch }: wire.Presence): void {
    const known = this.epochs.get(role) ?? 0;
    if (epoch <= known) return;
    if (known > 0) this.note(`another ${role === 'traffic' ? 'traffic service' : role} took over`);
    this.epochs.set(role, epoch);
  }

  take(): string | undefined {
    const { first } = this;
    this.first = undefined;
    return first;
  }
}
