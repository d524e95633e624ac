// One real service on the memory bus and store, in virtual time. The test plays everyone else.
import { expect, onTestFinished } from 'vitest';
import { createWorld } from '../../../lib/model/world/index.js';
import { channelOf } from '../../../lib/protocol/channels.js';
import { wire } from '../../../lib/protocol/messages.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { storeKey } from '../../../lib/protocol/state/keys.js';
import { historyStreamName, subject } from '../../../lib/protocol/subjects.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { MemoryDatabase } from '../../../lib/runtime/store/memory-store.js';
import { fingerprint } from '../../../lib/scenario/fingerprint.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { Agent } from '../../../services/agent/agent.js';
import { emulatedRadios } from '../../../services/agent/radio.js';
import { InlinePlanner } from '../../../services/provider/planning/planner.js';
import { Provider } from '../../../services/provider/provider.js';
import { Scheduler } from '../../../services/scheduler/scheduler.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';

export const SLOT_MS = 100;
const [network, zone] = ['scripted', 'zone-0'];

const settings = scenarioSchema.parse({
  slotMs: SLOT_MS,
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 2 },
  users: { count: 2 },
  demand: { contents: 10 },
  placement: { policy: 'local-popularity' },
  delivery: { policy: 'max-sinr' },
});
const scenario = fingerprint(settings, createWorld(settings, {}), '');

export const plan = (version, fields = {}) => ({ version, epoch: 1, scenario, policy: 'priced', ...fields });
export const contents = (...ids) => ids.map((id) => ({ id, bytes: 1000 }));

/** For each kind, the name in its subject and the fields that a case may leave out. */
const DEFAULTS = {
  slot: ['zone', { zone, slotMs: SLOT_MS, leader: 'peer', deliveryPolicy: 'max-sinr' }],
  report: ['cell', { cell: 'sbs-0', instance: 'peer', resourceBlocks: 10, backhaulMbps: 5 }],
  grant: ['cell', { cell: 'sbs-0', instance: 'tested' }],
  outcome: ['cell', { cell: 'sbs-0', resourceBlocks: 10, backhaulMbps: 5 }],
  summary: ['zone', { zone, deliveryPolicy: 'max-sinr' }],
  demand: ['cell', { cell: 'sbs-0', epoch: 1 }],
  manifest: ['cell', { cell: 'sbs-0' }],
  ack: ['cell', { cell: 'sbs-0', instance: 'peer' }],
  presence: ['name', { role: 'agent', name: 'sbs-0', instance: 'peer' }],
  service: ['role', { instance: 'peer' }],
  survey: ['to', { to: 'all' }],
  reply: ['to', { to: 'tested' }],
  command: ['to', { replyTo: 'peer' }],
};

class Script {
  time = new VirtualClock();
  database = new MemoryDatabase(this.time);
  broker = new MemoryBroker((deliver) => this.time.after(0, deliver));
  /** The errors over which the service has given up. */
  failures = [];
  #sent = [];
  #appended = 0;
  #peer = new Messenger(this.#context('peer'));

  /** `build` makes the service, whose instance is "tested". */
  constructor(build) {
    const context = this.#context('tested');
    const publish = context.bus.publish.bind(context.bus);
    context.bus.publish = (subject, data) => {
      this.#sent.push({ kind: subject.split('.')[3], data });
      publish(subject, data);
    };
    this.bus = context.bus;
    this.store = this.database.connect();
    this.service = build(context, this.store, createWorld(settings, {}));
    // A case about a dropped message must not pass because the case wrote a bad one, or a handler threw.
    onTestFinished(() =>
      expect([this.dropped.absurd, this.dropped.unhandled]).toEqual([undefined, undefined]),
    );
  }

  get presence() {
    return this.service.presence();
  }

  get dropped() {
    return this.presence.dropped;
  }

  /** Delivers a message and lets the service act on it. No time passes. */
  async send(kind, fields = {}) {
    const [nameField, defaults] = DEFAULTS[kind];
    const message = { ...defaults, ...fields };
    this.#peer.send(kind, message[nameField], message);
    await this.wait(0);
  }

  /** The messages of this kind that the service has sent since they were last taken. */
  take(kind) {
    const taken = this.#sent.filter((sent) => sent.kind === kind);
    this.#sent = this.#sent.filter((sent) => sent.kind !== kind);
    return taken.map(({ data }) => channelOf(kind).codec.decode(data));
  }

  wait(ms) {
    return this.time.advance(ms);
  }

  /** Waits for the service to send a message of this kind, leaving out those sent before now. */
  async next(kind) {
    this.take(kind);
    for (let waitedMs = 0; waitedMs < 10_000; waitedMs++) {
      await this.wait(1);
      const [message] = this.take(kind);
      if (message) return message;
    }
    throw new Error(`no ${kind} in 10 s`);
  }

  /** Stores a batch of one request, under an id that the stream does not know for a repeat. */
  async appendHistory(fields) {
    const requests = [{ user: 'u', content: 'c', linkCells: [0], linkMbpsPerRb: [1] }];
    const data = wire.History.encode({ zone, cells: ['sbs-0'], requests, ...fields }).finish();
    const to = subject(network, 'history', zone);
    await this.bus.stream(historyStreamName(network), to).append(to, data, `${this.#appended++}`);
  }

  /** The store gives the lease to an instance that is never heard on the bus. */
  giveLeaseAway(...name) {
    this.database.leases.set(storeKey(network, 'lease', ...name), { holder: 'other', untilMs: Infinity });
  }

  #context(instance) {
    const fail = (error) => this.failures.push(error.message);
    return { network, instance, bus: this.broker.connect(), clock: this.time, log: silentLog, fail };
  }
}

const agent = (options) => (context, _store, world) => {
  const { cells, contentBytes } = world;
  return new Agent(context, {
    settings,
    cell: cells[0],
    radio: emulatedRadios(world)(0),
    contentBytes,
    ...options,
  });
};

const provider = (options?) => (context, store, world) => {
  const planner = new InlinePlanner({ settings, inputs: {}, world }, '');
  return new Provider(context, store, { settings, world, planner, ...options });
};

/** A testbed's contents, with no entry: "c" alone, which only an order puts in a cache. */
const oneContent = {
  catalogue: { list: async () => contents('c'), describe: async (id) => contents(id)[0] },
  place: async (_planner, _policy, cellIds) => ({ cells: new Map(cellIds.map((cell) => [cell, []])) }),
  due() {},
  lead() {},
};

const BUILD = {
  agent: agent({}),
  'lockstep agent': agent({ lockstep: true }),
  'slow agent': (context, ...rest) => agent({})({ ...context, presenceMs: 5000 }, ...rest),
  scheduler: (context, store, world) => new Scheduler(context, store, { settings, world, zone }),
  provider: provider(),
  'testbed provider': provider({ contentServer: oneContent }),
  'lockstep provider': provider({ lockstep: true }),
};

export const build = (role) => new Script(BUILD[role] ?? role);

const inZones = { ...settings, cells: { ...settings.cells, zones: 2 } };

/** For `start`: the scheduler of one of two zones, in a run that waits for all its parts. */
export const zoned =
  (zone, options = {}) =>
  (context, store) => {
    const world = createWorld(inZones, {});
    return new Scheduler(context, store, { settings: inZones, world, zone, run: 'run', ...options });
  };
export const zonedPlan = plan(1, { scenario: fingerprint(inZones, createWorld(inZones, {}), 'run') });

/** A scheduler or provider is the leader by the time this resolves. */
export async function start(role) {
  const script = build(role);
  script.service.start();
  await script.wait(0);
  return script;
}
