// What lets thousands of cells start and run on few cores.
import { execFileSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Directory } from '../../../lib/figures/observer/directory.js';
import { LIMITS, lockstepPatienceMs, TIMING } from '../../../lib/limits.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { wire } from '../../../lib/protocol/messages.js';
import { CacheState } from '../../../lib/protocol/state/cache-state.js';
import { MemoryDatabase } from '../../../lib/runtime/store/memory-store.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { Agent } from '../../../services/agent/agent.js';
import { emulatedRadios } from '../../../services/agent/radio.js';
import { cellsPerProcess, packCells, packingOrder } from '../../../services/launcher/image/daemons.js';
import { nodeFlagsOf } from '../../../services/launcher/node-flags.js';
import { slowerPresenceMs, Supervisor } from '../../../services/launcher/supervisor.js';
import { contents, plan, SLOT_MS, start, zoned, zonedPlan } from './script.js';

const otherZone = (fields) => ({ role: 'scheduler', name: 'zone-0', state: 'waiting', epoch: 1, ...fields });

describe('zones', () => {
  test('only the first hears the agents of other zones, and so of cells that have none', async () => {
    const dropped = [];
    for (const zone of ['zone-0', 'zone-1']) {
      const scheduler = await start(zoned(zone));
      await scheduler.send('presence', { name: 'stranger' });
      dropped.push(scheduler.dropped);
    }
    expect(dropped).toEqual([{ unknown: 1 }, {}]);
  });

  test('each says when its own cells are ready, and opens slot 0 once the others have', async () => {
    const scheduler = await start(zoned('zone-1'));
    expect(scheduler.take('service').at(-1).awaitedCells).toBe(1);
    await scheduler.send('ack', { cell: 'sbs-1', plan: zonedPlan });
    expect(scheduler.take('service')).toMatchObject([{ state: 'waiting', awaitedCells: 0 }]);
    await scheduler.send('service', otherZone({ awaitedCells: 1 }));
    await scheduler.wait(60_000);
    expect(scheduler.take('slot')).toEqual([]);
    await scheduler.send('service', otherZone());
    expect(await scheduler.next('slot')).toMatchObject({ zone: 'zone-1', slot: 0 });
  });
});

describe('before the first slot', () => {
  test('a scheduler that waits for all its parts says so, until it has them', async () => {
    const scheduler = await start(zoned('zone-1'));
    const notices = () => scheduler.take('survey').filter(({ starting }) => starting).length;
    await scheduler.wait(10 * TIMING.startingNoticeMs);
    expect(notices()).toBe(10);
    await scheduler.send('ack', { cell: 'sbs-1', plan: zonedPlan });
    await scheduler.send('service', otherZone());
    await scheduler.next('slot');
    notices();
    await scheduler.wait(10 * TIMING.startingNoticeMs);
    expect(notices()).toBe(0);
  });

  test('an agent that is told so neither answers nor falls back, until the notices stop', async () => {
    const agent = await start('agent');
    for (let notice = 0; notice < 10; notice++) {
      await agent.wait(TIMING.startingNoticeMs);
      agent.take('presence');
      await agent.send('survey', { starting: true });
      expect([agent.take('presence'), agent.take('outcome')]).toEqual([[], []]);
    }
    await agent.wait(3 * TIMING.startWaitMs);
    expect(agent.take('outcome')[0]).toMatchObject({ fallback: true });
  });

  test('a notice does not delay the fallback of an agent that has had a slot', async () => {
    const agent = await start('agent');
    await agent.send('slot', { epoch: 1, slot: 5 });
    await agent.send('survey', { starting: true });
    expect(await agent.next('outcome')).toMatchObject({ slot: 5, fallback: true });
    expect(agent.time.nowMs()).toBeLessThan(TIMING.startWaitMs);
  });
});

describe('numbered reports', () => {
  const LARGE = { users: { count: LIMITS.manyUsers }, cells: { zones: 2 }, radio: { preset: 'lte' } };

  /** The agent's report for each of these openings: as it was sent, and as it is read. */
  async function reports(scenario, ...openings) {
    const settings = scenarioSchema.parse(scenario);
    const world = createWorld(settings, {});
    const { cells, contentBytes } = world;
    const options = { settings, cell: cells[0], radio: emulatedRadios(world)(0), contentBytes };
    const agent = await start((context) => new Agent(context, options));
    const held = contents(
      ...world
        .heardBy(0, 0)
        .map(({ content }) => content)
        .slice(0, 1),
    );
    await agent.send('manifest', { epoch: 1, plan: plan(1), contents: held, beforeRun: true });
    const publish = vi.spyOn(agent.bus, 'publish');
    for (const [slot, opening] of openings.entries()) {
      await agent.send('slot', { epoch: 1, slot, ...opening });
      await agent.send('grant', { epoch: 1, slot });
      await agent.wait(SLOT_MS);
    }
    const sent = publish.mock.calls.filter(([subject]) => subject.includes('.report.'));
    const read = agent.take('report').map(({ users }) =>
      users.map((user) => ({
        user: user.user,
        cached: user.cached,
        coded: wire.HeardUser.encode(user).finish(),
      })),
    );
    return { numbered: sent.map(([, data]) => wire.Report.decode(data).numbered !== null), read };
  }

  test('go only to a scheduler that reads them, and say what plain ones do', async () => {
    const [yes, no] = [{ numberedReports: true }, {}];
    const mixed = await reports(LARGE, yes, no, yes);
    expect(mixed.numbered).toEqual([true, false, true]);
    expect(mixed.read[0].some(({ cached }) => cached)).toBe(true);
    expect(mixed.read).toEqual((await reports(LARGE, no, no, no)).read);
  });

  test.each([
    ['in a small network', { users: { count: LIMITS.manyUsers - 1 } }],
    [
      'with a content that has no number',
      { ...LARGE, events: [{ slot: 0, type: 'flash-crowd', content: 'content-07' }] },
    ],
  ])('are not sent %s', async (_when, scenario) => {
    expect((await reports(scenario, { numberedReports: true })).numbered).toEqual([false]);
  });

  test.each([
    [undefined, true],
    [true, false],
  ])('with plainReports %s, the opening says %s', async (plainReports, numberedReports) => {
    const scheduler = await start(zoned('zone-1', { plainReports }));
    await scheduler.send('ack', { cell: 'sbs-1', plan: zonedPlan });
    await scheduler.send('service', otherZone());
    expect((await scheduler.next('slot')).numberedReports).toBe(numberedReports);
  });
});

describe('on one machine', () => {
  test.each([
    [16, 2, 1],
    [17, 2, 5],
    [500, 2, 125],
    [500, 10, 50],
    [501, 2, 501],
    [1000, 1, 1000],
    [1000, 5, 250],
    [10_000, 2, 1000],
    [10_000, 64, 625],
  ])('%i cells on %i cores go %i to a process', (cells, cores, size) => {
    expect(cellsPerProcess(cells, cores)).toBe(size);
  });

  test('many cells are packed zone by zone, and few as they are listed', () => {
    const worldOf = (rows) =>
      createWorld(scenarioSchema.parse({ cells: { grid: { rows, columns: 30 }, zones: 4 } }), {});
    const [few, many] = [worldOf(16), worldOf(20)];
    expect(packingOrder(few)).toEqual(few.cells);
    const zonesOf = (cells) => [...new Set(cells.map(({ zone }) => zone))];
    expect(packCells(packingOrder(many), 150).map(zonesOf)).toEqual(many.zones.map((zone) => [zone]));
  });

  test('only a large network gets larger heaps, by flags that this Node knows', () => {
    const [packed, lone] = [['a', 'b'], ['a']].map((cells) => ({ account: { cells } }));
    expect(nodeFlagsOf(packed, { userCount: 1999 })).toEqual([]);
    expect(nodeFlagsOf(lone, { userCount: 2000 })).toEqual(nodeFlagsOf(lone, { userCount: 1 }));
    const flags = nodeFlagsOf(packed, { userCount: 2000 });
    expect(flags).toEqual(expect.arrayContaining(['--initial-old-space-size=128']));
    const providers = nodeFlagsOf({ role: 'provider', account: {} }, { userCount: 2000 });
    expect(flags.filter((flag) => !providers.includes(flag))).toEqual(['--max-semi-space-size=64']);
    expect(execFileSync(process.execPath, [...flags, '-p', '1 + 1'], { encoding: 'utf8' })).toContain('2');
  });
});

describe('slower presence', () => {
  test('up asks for it only beyond 500 cells a core', () => {
    const periods = [9, 1000, 1001, 10_000].map((cells) => slowerPresenceMs(cells, 2));
    expect(periods).toEqual([undefined, undefined, 2000, 10_000]);
    expect(slowerPresenceMs(10_000, 32)).toBeUndefined();
  });

  test('the variable reaches agents as a flag, which a container gets too', () => {
    vi.stubEnv('CELLHAUL_PRESENCE_MS', '3000');
    onTestFinished(() => vi.unstubAllEnvs());
    const supervisor = new Supervisor({ world: { cells: ['sbs-0'] } });
    expect(supervisor.argsOf({ role: 'agent', flags: [] })).toEqual(['agent', '--presence-ms=3000']);
  });

  test('an agent keeps to its period, and announces it', async () => {
    const agent = await start('slow agent');
    await agent.next('presence');
    await agent.wait(10_000);
    expect(agent.take('presence')).toMatchObject([{ periodMs: 5000 }, { periodMs: 5000 }]);
  });

  test.each([
    [undefined, 3500],
    [10_000, 35_000],
    [4_000_000_000, 210_000],
  ])('with a period of %s, a cell is silent after %i ms', async (periodMs, silentMs) => {
    const provider = await start('provider');
    const directory = new Directory({ ...provider.service.context, bus: provider.broker.connect() });
    directory.start();
    await provider.send('presence', { periodMs });
    const heard = () => [directory.live('agent').length, provider.presence.silentCells];
    await provider.wait(silentMs - 1);
    expect(heard()).toEqual([1, ['sbs-1']]);
    await provider.wait(2);
    expect(heard()).toEqual([0, ['sbs-0', 'sbs-1']]);
  });
});

describe('lockstep', () => {
  test('is more patient beyond 2,000 cells', () => {
    expect([9, 2000, 10_000].map(lockstepPatienceMs)).toEqual([20_000, 20_000, 100_000]);
  });

  test("repeats an opening later when the last slot's reports were slow", async () => {
    const scheduler = await start(zoned('zone-1', { lockstep: { paced: false, paused: false } }));
    await scheduler.send('ack', { cell: 'sbs-1', plan: zonedPlan });
    await scheduler.send('service', otherZone({ slot: 100 }));
    const { epoch, slot } = await scheduler.next('slot');
    await scheduler.wait(2500);
    expect(scheduler.take('slot')).toHaveLength(2);
    await scheduler.send('report', { cell: 'sbs-1', epoch, slot });
    await scheduler.send('outcome', { cell: 'sbs-1', epoch, slot });
    await scheduler.wait(4900);
    expect(scheduler.take('slot')).toMatchObject([{ slot: slot + 1 }]);
    await scheduler.wait(200);
    expect(scheduler.take('slot')).toMatchObject([{ slot: slot + 1 }]);
  });
});

describe('a large plan', () => {
  const ids = Array.from({ length: 1000 }, (_, i) => `content-${i}`);
  const cells = (count) => new Map(Array.from({ length: count }, (_, i) => [`sbs-${i}`, contents(...ids)]));

  async function stored() {
    const store = new MemoryDatabase(new VirtualClock()).connect();
    const [state, fence] = [new CacheState(store, 'large'), { leaseKey: 'l', epochKey: 'e', epoch: 2 }];
    const desired = { plan: plan(1), cells: cells(150) };
    await state.writeDesired(fence, desired);
    return { store, state, fence, desired };
  }

  test('is written only where it differs from what is stored', async () => {
    const { store, state, fence } = await stored();
    const write = vi.spyOn(store, 'write');
    const next = { plan: plan(2), cells: cells(150).set('sbs-7', contents('other')) };
    await state.writeDesired(fence, next);
    expect([...write.mock.calls[0][2].keys()]).toEqual(['cell:sbs-7', 'plan']);
    expect(await state.readDesired()).toEqual(next);
  });

  test('loses the cells that it no longer has', async () => {
    const { state, fence } = await stored();
    await state.writeDesired(fence, { plan: plan(2), cells: cells(149) });
    expect((await state.readDesired()).cells.size).toBe(149);
  });

  test('is refused from an earlier leader, though nothing in it differs', async () => {
    const { state, fence, desired } = await stored();
    expect(await state.writeDesired({ ...fence, epoch: 1 }, desired)).toBe(false);
  });

  test('is read as it is stored, whatever was expected', async () => {
    const { state, desired } = await stored();
    const expected = { ...desired, cells: new Map(desired.cells).set('sbs-7', contents('other')) };
    const { cells: read } = await state.readDesired(expected);
    expect(read.get('sbs-6')).toBe(desired.cells.get('sbs-6'));
    expect(read.get('sbs-7')).toHaveLength(1000);
  });
});
