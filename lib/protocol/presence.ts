import { LIMITS, TIMING } from '../limits.js';
import { hashText, uniform } from '../numeric/random.js';
import { describeDenial } from '../runtime/bus/denials.js';
import { listed } from '../runtime/text/phrases.js';
import type { Fault } from './faults.js';
import { differingKeys, partName } from './health.js';
import { Timer } from '../runtime/clock.js';
import type { Context } from './service.js';
import type { Messenger } from './messenger.js';
import type { wire } from './messages.js';

/** On a server with a tiny payload limit, being heard matters more than the details. */
function withoutDetails(presence: wire.IPresence): wire.IPresence {
  const faults = presence.faults!.slice(0, 1);
  const demand = presence.demand && { ...presence.demand, progress: [] };
  const lists = { silentCells: [], rejectingCells: [], pendingEvents: [] };
  return { ...presence, ...lists, demand, scenario: undefined, faults };
}

export const periodMsOf = ({ periodMs }: Pick<wire.Presence, 'periodMs'>): number =>
  Math.min(Math.max(periodMs, TIMING.presenceMs), TIMING.longestPresenceMs);

/** The silence after which a service with this period counts as gone. */
export const timeoutMsFor = (periodMs: number): number =>
  (TIMING.presenceTimeoutMs * periodMs) / TIMING.presenceMs;

/** Says that a service is there: every period, on connecting, when surveyed, and on stopping. */
export class Heartbeat {
  readonly startedUnixMs: number;
  private readonly timer: Timer;
  private readonly periodMs: number;
  private before?: () => void;
  /** The instances whose scenario has been compared with ours. */
  private readonly compared = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly messenger: Messenger,
    private readonly identity: { role: 'agent' | 'scheduler' | 'provider' | 'traffic'; name: string },
    /** Returns a new object each time. */
    private readonly describe: () => wire.IPresence,
  ) {
    this.startedUnixMs = context.clock.unixMs();
    this.periodMs = context.presenceMs ?? TIMING.presenceMs;
    this.timer = new Timer(context.beatClock ?? context.clock);
  }

  /** `before` runs ahead of each regular beat. */
  start(before?: () => void): void {
    this.messenger.on('survey', 'all', ({ starting }) => starting || this.send());
    this.messenger.faults.changes.add(() => this.send());
    this.before = before;
    // The name sets the phase, so that packed agents do not all beat at once.
    this.timer.set(this.periodMs * uniform(hashText(this.identity.name), 0), () => this.beat());
    this.messenger.onConnected(() => this.send());
  }

  current(): wire.IPresence {
    const { instance, presenceMs, scenario } = this.context;
    return Object.assign(this.describe(), this.identity, {
      instance,
      startedUnixMs: this.startedUnixMs,
      periodMs: presenceMs,
      dropped: this.messenger.dropped,
      faults: this.faults(),
      scenario: scenario && { keys: scenario },
    });
  }

  /** Warns, once for each life of the other part, if its scenario is not ours. */
  compareScenario(other: wire.Presence): void {
    const { scenario, log } = this.context;
    if (!scenario || !other.scenario || this.compared.has(other.instance)) return;
    if (this.compared.size >= 2 * LIMITS.cells) this.compared.clear();
    this.compared.add(other.instance);
    const [part, keys] = [partName(other), differingKeys(scenario, other.scenario.keys)];
    if (keys.length > 0)
      log.warn({ part, keys }, `the ${part} has another scenario than ours, differing in ${listed(keys)}`);
  }

  send(extra?: wire.IPresence): void {
    const { role, name } = this.identity;
    const presence = Object.assign(this.current(), extra);
    if (role === 'agent') this.messenger.send('presence', name, presence, withoutDetails);
    else this.messenger.send('service', role, presence, withoutDetails);
  }

  stop(): void {
    this.timer.clear();
    this.send({ state: 'stopped' });
  }

  private beat(): void {
    this.timer.set(this.periodMs, () => this.beat());
    this.before?.();
    this.send();
  }

  private faults(): Fault[] {
    const denials = this.context.bus.denials().slice(0, 1);
    const denied = denials.map((denial): Fault => {
      const text = `cannot use the bus: ${describeDenial(denial)}`.slice(0, LIMITS.faultLength);
      return { kind: 'bus', text, refused: true };
    });
    return [...denied, ...this.messenger.faults.current()].slice(0, LIMITS.presenceEntries);
  }
}
