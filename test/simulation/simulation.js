// One whole network under seeded faults, in virtual time. The same seed gives the same run.
import { columnsOf } from '../../dist/lib/model/heard-users.js';
import { isDeepStrictEqual } from 'node:util';
import { violationsIn } from '../../dist/lib/figures/violations.js';
import { uniform } from '../../dist/lib/numeric/random.js';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { CacheState } from '../../dist/lib/protocol/state/cache-state.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { Agent } from '../../dist/services/agent/agent.js';
import { emulatedRadios } from '../../dist/services/agent/radio.js';
import { InlinePlanner } from '../../dist/services/provider/planning/planner.js';
import { Provider } from '../../dist/services/provider/provider.js';
import { Scheduler } from '../../dist/services/scheduler/scheduler.js';
import { TrafficService } from '../../dist/services/traffic/traffic-service.js';
import { TIMING } from '../../dist/lib/limits.js';
import { Membership } from '../../dist/lib/protocol/membership.js';
import { MembershipState } from '../../dist/lib/protocol/state/membership-state.js';
import { ByteLedger } from './byte-ledger.js';
import { Cluster } from './hosts.js';
import { watchAgent, watchSlotLengths } from './invariants.js';
import { Operator } from './operator.js';

const FAULTY_MS = 12_000;
const LONGEST_FAULT_MS = 4_000;
const SETTLING_MS = 20_000;
const YEAR_MS = 365 * 86_400_000;
const JUMPS_MS = [30_000, 86_400_000, YEAR_MS, 50 * YEAR_MS].flatMap((ms) => [ms, -ms]).concat(200 * YEAR_MS);
/** With the last, no new plan covers up what the store has lost. */
const SCHEDULES = [{ everySlots: 15 }, { schedule: '*/3 * * * * *' }, {}];
const NEWCOMER = 'roof';
/** By the seed's remainder of 7; the others are saturated. A request takes a few slots. */
const TRAFFIC = [
  { kind: 'downloads', fileBytes: 150_000, offeredMbps: 6 },
  { kind: 'video', ladderMbps: [0.5, 1], segmentSeconds: 1, bufferSeconds: 3, titleSeconds: 4 },
];

function buildNetwork(seed, cluster) {
  const settings = settingsOf({
    seed,
    slotMs: 200,
    ...(TRAFFIC[seed % 7] && { traffic: TRAFFIC[seed % 7] }),
    radio: { resourceBlocks: 10 },
    cells: { grid: { rows: 2, columns: 2 }, cacheItems: 4, zones: seed % 4 === 0 ? 2 : 1 },
    users: { count: 8, locations: 2 },
    demand: { contents: 30, contentBytes: 20_000 },
    placement: { policy: seed % 5 < 2 ? 'adaptive' : 'local-popularity', ...SCHEDULES[seed % 3] },
    delivery: { policy: { 1: 'priced', 2: 'coordinated', 4: 'coordinated' }[seed % 8] ?? 'max-sinr' },
  });
  const world = createWorld(settings, {});
  const radioOf = emulatedRadios(world);
  for (const copy of ['a', 'b']) {
    for (const zone of world.zones) {
      // A scheduler writes injected events into its world, so like any host it has one of its own.
      cluster.add(
        `scheduler-${zone}-${copy}`,
        (context, store) =>
          new Scheduler(context, store, { settings, world: createWorld(settings, {}), zone }),
      );
    }
    cluster.add(`provider-${copy}`, (context, store) => {
      const planner = new InlinePlanner({ settings, inputs: {}, world }, '');
      return new Provider(context, store, { settings, world, planner });
    });
  }
  const slotLengthsMs = watchSlotLengths(cluster.hosts, settings.slotMs);
  const ledger =
    world.hasFiniteTraffic &&
    new ByteLedger(world, settings.slotMs, (failure) => cluster.failures.push(failure));
  for (const copy of ledger ? ['a', 'b'] : []) {
    const host = cluster.add(`traffic-${copy}`, (context, store) => {
      const options = { settings, world: createWorld(settings, {}) };
      return new TrafficService(context, ledger.watchService(host, store), options);
    });
  }
  // The scenario does not list it, so it hears nobody.
  const newcomer = { ...world.cells.at(-1), id: NEWCOMER };
  const idle = {
    down: false,
    backhaulMbps: newcomer.backhaulMbps,
    reportDelayMs: 0,
    users: columnsOf([]),
    carrierBlocks: 10,
  };
  const agents = [...world.cells, newcomer].map((cell, index) => {
    const radio = cell === newcomer ? { sense: () => idle } : radioOf(index);
    let disk;
    const storage = {
      load: () => structuredClone(disk),
      save: (snapshot) => (disk = structuredClone(snapshot)),
    };
    const options = { settings, cell, radio, contentBytes: world.contentBytes, world, storage };
    const host = cluster.add(cell.id, (context) => watch.started(new Agent(context, options)));
    const watch = watchAgent(host, cell, slotLengthsMs, (failure) => cluster.failures.push(failure));
    if (ledger) ledger.watchAgent(host);
    return { cell, host, watch };
  });
  return { world, agents, ledger, replans: seed % 3 < 2, operator: new Operator(cluster) };
}

/** Each fault breaks something and returns what mends it. */
function faultsOf(cluster, { agents, ledger, operator }) {
  const { hosts, random, database } = cluster;
  const oneOf = (list) => list[Math.floor(random() * list.length)];
  const some = () => [oneOf(hosts)];
  const each = (list, breakIt, mendIt) => {
    list.forEach(breakIt);
    return () => list.forEach(mendIt);
  };
  const cut = (list, port) =>
    each(
      list,
      (host) => host.connect(port, false),
      (host) => host.connect(port, true),
    );
  const outage = (port, server) => {
    if (random() < 0.5) {
      server.loseData();
      cluster.lostState ||= server === database;
    }
    return cut(hosts, port);
  };
  const crash = (list) =>
    each(
      list,
      (host) => host.crash(),
      (host) => host.start(),
    );
  const freeze = (list) =>
    each(
      list,
      (host) => host.freeze(),
      (host) => host.thaw(),
    );
  const trafficLeaders = () =>
    hosts.filter(({ name, service }) => name.startsWith('traffic') && service?.presence().epoch);
  const jump = (list, skewMs = oneOf(JUMPS_MS)) =>
    each(
      list,
      (host) => (host.skewMs = skewMs),
      (host) => (host.skewMs = 0),
    );
  const fill = (server) =>
    each(
      [server],
      () => (server.full = true),
      () => (server.full = false),
    );
  const loseKeys = () => {
    cluster.lostState = true;
    for (const keys of [database.hashes, database.epochs, database.leases])
      for (const key of keys.keys()) if (random() < 0.4) keys.delete(key);
    return () => {};
  };
  const change = ({ id, zone }, retired) => {
    const undone = random() < 0.5;
    operator.change({ cell: id, zone, retired });
    return () => undone && operator.change({ cell: id, zone, retired: !retired });
  };
  return [
    () => crash(some()),
    () => crash(hosts.filter(() => random() < 0.4)),
    () => freeze(some()),
    () =>
      each(
        hosts.filter(() => random() < 0.4),
        (host) => (host.side = 1),
        (host) => (host.side = 0),
      ),
    () => cut(some(), 'bus'),
    () => cut(some(), 'store'),
    () => outage('bus', cluster.broker),
    () => outage('store', database),
    () => jump(hosts.filter(() => random() < 0.5)),
    loseKeys,
    () => fill(oneOf([database, cluster.broker])),
    () => change(oneOf(agents).cell, true),
    () => change(agents.at(-1).cell, false),
    ...(ledger ? [() => crash(trafficLeaders()), () => freeze(trafficLeaders())] : []),
  ];
}

/** What keeps the network from being whole and in agreement now, if anything. */
async function divergence(cluster, { world, agents: all, ledger, replans, operator }) {
  if (operator.pending > 0) return 'a command has no answer';
  const store = cluster.database.connect();
  const state = new CacheState(store, 'simulated');
  const [desired, held] = [await state.readDesired(), await state.readHeld()];
  const membership = new Membership(world, '');
  membership.merge(await new MembershipState(store, 'simulated', '').read());
  // A change is lost if the store and everyone who has heard of it forget at once.
  for (const [cell, retired] of cluster.lostState ? [] : operator.confirmed)
    if (membership.inService(cell) === retired) return `the last command about ${cell} was undone`;
  const agents = all.filter(({ cell }) => membership.inService(cell.id));
  for (const { cell, host } of all.filter((agent) => !agents.includes(agent))) {
    if (!host.service.presence().refusal) return `${cell.id} has not been told that it is refused`;
    if (desired?.cells.has(cell.id) || held.has(cell.id)) return `the store still has ${cell.id}`;
  }
  const covered = agents.some(({ cell }) => cell.id !== NEWCOMER) ? world.userCount : 0;
  const lastSlot = Math.min(...agents.map(({ watch }) => watch.outcomes.at(-1)?.slot ?? 0));
  for (let slot = lastSlot - 4; slot <= lastSlot; slot++) {
    const outcomes = agents.map(({ watch }) => watch.outcomes.findLast((outcome) => outcome.slot === slot));
    if (outcomes.some((outcome) => !outcome || outcome.fallback))
      return `a cell had no grant in slot ${slot}`;
    const users = outcomes.flatMap((outcome) => outcome.users.map(({ user }) => user));
    if (new Set(users).size !== users.length || (!ledger && users.length !== covered))
      return `slot ${slot} did not serve each user once`;
    if (ledger && slot < lastSlot && !ledger.toldSlots.has(slot)) return `slot ${slot} has no experience`;
    if (violationsIn(outcomes).length > 0) return `slot ${slot} broke a constraint`;
  }
  for (const { cell, host } of agents) {
    const { cache } = host.service;
    if (ledger && host.service.presence().demand.slot < lastSlot) return `${cell.id} has an old demand`;
    if (!isDeepStrictEqual(cache.plan, desired?.plan)) return `${cell.id} has another plan than the store`;
    if (!isDeepStrictEqual(cache.desired, desired.cells.get(cell.id)))
      return `${cell.id} has another manifest`;
    if (cache.fetching) return `${cell.id} is still fetching`;
    const { contents, admitted = [], skipped = [] } = held.get(cell.id) ?? {};
    if (
      !isDeepStrictEqual(
        [contents, admitted, skipped],
        [cache.heldIds(), cache.admittedIds(), cache.skippedIds()],
      )
    )
      return `the store is wrong about ${cell.id}`;
  }
  if (desired.plan.plannedUnixMs > cluster.time.unixMs() + TIMING.clockSkewMs)
    return 'the plan is dated in the future';
  return replans && lastSlot - desired.plan.slot > 30 ? 'placement has stopped' : undefined;
}

/** Returns what went wrong, and how much happened. */
export async function simulate(seed, log) {
  let draws = 0;
  const random = () => uniform(seed, 1, draws++);
  const cluster = new Cluster(
    random,
    log?.(() => cluster.time.nowMs()),
  );
  const { time, hosts, failures } = cluster;
  const network = buildNetwork(seed, cluster);
  const { agents, ledger, operator } = network;
  for (const host of hosts) time.after(random() * 1000, () => host.start());
  await time.advance(1000 + random() * 2000);

  cluster.weather = { loss: random() * 0.2, duplication: random() * 0.2, maxDelayMs: random() * 400 };
  const faults = faultsOf(cluster, network);
  for (let count = Math.floor(8 + random() * 20); count > 0; count--) {
    time.after(random() * FAULTY_MS, () => {
      const mend = faults[Math.floor(random() * faults.length)]();
      time.after(500 + random() ** 2 * (LONGEST_FAULT_MS - 500), mend);
    });
  }
  await time.advance(FAULTY_MS + LONGEST_FAULT_MS);

  cluster.weather = { loss: 0, duplication: 0, maxDelayMs: 0 };
  let problem = 'not checked';
  for (let waitedMs = 0; problem && waitedMs < SETTLING_MS; waitedMs += 250) {
    await time.advance(250);
    problem = await divergence(cluster, network);
  }
  if (problem) failures.push(`no convergence: ${problem}`);
  const outcomes = agents.flatMap(({ watch }) => watch.outcomes);
  return {
    failures: failures.slice(0, 5).map((failure) => `${failure}. Repeat with: make simulate SEEDS=${seed}`),
    epochs: new Set(outcomes.map(({ epoch }) => epoch)).size,
    traffic: ledger && ledger.counts,
    changedCells: operator.confirmed.size,
    fallbacks: outcomes.filter(({ fallback }) => fallback).length,
    admitted: agents.reduce((count, { watch }) => count + watch.admitted.size, 0),
    hits: outcomes.flatMap(({ users }) => users).filter(({ hit }) => hit).length,
  };
}
