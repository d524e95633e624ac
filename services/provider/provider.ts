import { lockstepPatienceMs, TIMING } from '../../lib/limits.js';
import { watchedStore } from '../../lib/protocol/faults.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Heartbeat } from '../../lib/protocol/presence.js';
import { ANY } from '../../lib/protocol/subjects.js';
import { within } from '../../lib/runtime/clock.js';
import { fingerprint } from '../../lib/scenario/fingerprint.js';
import { planBasis } from '../../lib/scenario/plan-basis.js';
import type { WorldInputs } from '../../lib/model/world/inputs.js';
import type { Context, Service } from '../../lib/protocol/service.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Lease } from '../../lib/protocol/state/lease.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { World } from '../../lib/model/world/types.js';
import { Calendar } from './calendar.js';
import { Enrolment } from './enrolment.js';
import { carriedOver } from './former-plans.js';
import { LeadingProvider } from './leading-provider.js';
import type { ProviderParts } from './parts.js';
import type { Planner } from './planning/planner.js';
import { TermCommands } from './term-commands.js';
import type { ContentServer } from './testbed/content-server.js';

export interface ProviderOptions {
  settings: Settings;
  world: World;
  /** With them, a changed input file makes a plan due. */
  inputs?: WorldInputs;
  /** The provider closes it. */
  planner: Planner;
  /** Set by `up`, whose runs do not inherit plans or history from each other. */
  run?: string;
  lockstep?: boolean;
  /** A testbed's contents and entry. The provider closes it. */
  contentServer?: ContentServer;
}

/** The content provider: it leads while it holds the lease, and otherwise stands by. */
export class Provider implements Service {
  private readonly lease: Lease;
  private readonly heartbeat: Heartbeat;
  private readonly parts: ProviderParts;
  private term?: LeadingProvider;
  private commands?: TermCommands;

  constructor(
    private readonly context: Context,
    store: Store,
    private readonly options: ProviderOptions,
  ) {
    const { settings, world, planner, contentServer, run = '' } = options;
    const messenger = new Messenger(context);
    store = watchedStore(store, messenger.faults);
    this.parts = {
      context,
      messenger,
      store,
      planner,
      run,
      calendar: new Calendar(settings.placement, options.lockstep ?? false),
      contentServer,
      enrolment: new Enrolment(settings, world, run),
      announce: () => this.heartbeat.send(),
      placementFaults: settings.placement.controller ? { late: 0, invalid: 0, crashed: 0 } : {},
      basis: planBasis(settings, options.inputs),
      policy: settings.placement.policy,
      scenario: fingerprint(settings, world, run),
      carryOver: (plan) => carriedOver(plan, { ...options, run }),
    };
    // Lockstep waits for a slow leader as it does for any part.
    const leaseMs = options.lockstep ? lockstepPatienceMs(world.cells.length) : TIMING.providerLeaseMs;
    this.lease = new Lease(context, store, ['provider'], leaseMs, {
      gained: (fence) => {
        this.term = new LeadingProvider(this.parts, fence);
        this.commands = new TermCommands(this.parts, this.term);
        this.term.start();
        contentServer?.lead(fence.epoch);
        // Ahead of any plan, so that a run in lockstep learns of the change in time.
        this.heartbeat.send();
      },
      lost: () => this.standBy(),
      interrupted: () => this.term?.storeInterrupted(),
    });
    this.heartbeat = new Heartbeat(context, messenger, { role: 'provider', name: 'provider' }, () => ({
      epoch: this.lease.epoch,
      state: !this.term
        ? 'standby'
        : this.term.stored.jobs.pending > 0 || !this.term.desired
          ? 'planning'
          : 'idle',
      plan: this.term?.desired?.plan,
      requests: this.term?.learning.requests,
      placementFaults: this.parts.placementFaults,
      url: contentServer?.url,
      ...(this.term?.desired && this.term.fleet.troubledCells(this.term.desired)),
      membership: this.parts.enrolment.membership.message,
    }));
  }

  start(): void {
    const { messenger, calendar } = this.parts;
    this.lease.start();
    messenger.on('presence', ANY, (presence) => this.onAgent(presence));
    messenger.on('ack', ANY, (ack) => {
      if (this.knows(ack.cell, 'ack')) this.term?.onAcknowledgement(ack);
    });
    messenger.on('service', ANY, (presence) => {
      this.heartbeat.compareScenario(presence);
      this.parts.enrolment.onService(presence);
      if (presence.role === 'provider') this.lease.onPresence(presence);
    });
    for (const zone of this.options.world.zones)
      messenger.on('slot', zone, (slot) => {
        calendar.onSlot(slot);
        if (this.term) this.term.fleet.running = true;
      });
    messenger.on('command', 'provider', (command) => this.commands?.server.receive(command));
    this.heartbeat.start();
  }

  presence(): wire.IPresence {
    return this.heartbeat.current();
  }

  async close(): Promise<void> {
    if (this.term) await within(this.context.clock, 1000, this.term.learning.checkpoint());
    this.standBy();
    await this.lease.close();
    this.heartbeat.stop();
    this.parts.messenger.close();
    await this.options.contentServer?.close();
    await this.options.planner.close();
  }

  private knows(cell: string, kind: 'presence' | 'ack'): boolean {
    const { messenger, enrolment } = this.parts;
    if (enrolment.admits(cell)) return true;
    if (!enrolment.membership.isRetired(cell)) messenger.drop('unknown', kind, cell, 'no such cell');
    return false;
  }

  private onAgent(presence: wire.Presence): void {
    this.heartbeat.compareScenario(presence);
    if (!this.knows(presence.name, 'presence')) return;
    this.lease.sawEpoch(presence.providerEpoch);
    this.term?.fleet.onPresence(presence);
  }

  private standBy(): void {
    this.term?.close();
    this.options.contentServer?.standBy();
    this.term = this.commands = undefined;
  }
}
