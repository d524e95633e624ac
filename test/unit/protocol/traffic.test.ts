// Downloads and video: the rules of the traffic service, and of the agents and schedulers that depend on it.
import { describe, expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { fingerprint } from '../../../lib/scenario/fingerprint.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { Agent } from '../../../services/agent/agent.js';
import { emulatedRadios } from '../../../services/agent/radio.js';
import { Scheduler } from '../../../services/scheduler/scheduler.js';
import { TrafficService } from '../../../services/traffic/traffic-service.js';
import { plan, SLOT_MS, start } from './script.js';

const FILE_BYTES = 1_000_000;
/** One cell and one user, who has files waiting from slot 0 on. */
const settings = settingsOf({
  slotMs: SLOT_MS,
  cells: { grid: { rows: 1, columns: 1 } },
  users: { count: 1 },
  demand: { contents: 10 },
  traffic: { kind: 'downloads', fileBytes: FILE_BYTES, offeredMbps: 1000 },
  placement: { policy: 'local-popularity' },
  delivery: { policy: 'max-sinr' },
});
const newWorld = () => createWorld(settings, {});
const user = newWorld().userId(0);

describe('the traffic service', () => {
  /** With `former`, it finds what that one has stored. */
  async function leading({ lockstep = false, former = undefined, presence = {} } = {}) {
    const script = await start((context, store) => {
      const options = { settings, world: newWorld(), lockstep };
      const read = store.read.bind(store);
      store.read = (key) => (former ? former.store.read(key) : read(key));
      return new TrafficService(context, store, options);
    });
    await script.send('presence', presence);
    const open = (slot, fields = {}) => script.send('slot', { epoch: 1, slot, lockstep, ...fields });
    /** Plays the scheduler and the cell, which has got this far with a request. */
    const play = async (slot, { requestId = '-' } = {}, leftBytes = 0, fields = {}) => {
      await open(slot, fields);
      await script.send('outcome', { epoch: 1, slot, progress: [{ user, requestId, leftBytes }] });
      await script.send('summary', { epoch: 1, slot, reports: 1 });
    };
    const demand = () => script.take('demand').at(-1);
    const told = () =>
      script.take('experience').map(({ slot, afresh, users: [one] }) => ({
        slot,
        afresh,
        ...one,
        receivedBytes: one.receivedBytes,
      }));
    return Object.assign(script, { open, play, demand, told, first: demand()?.users[0] });
  }

  /** It has ended slot 0, with 600,000 bytes left. `presence` is that of a cell that had its last demand. */
  async function afterOneSlot(lockstep = false) {
    const former = await leading({ lockstep });
    await former.play(0, former.first, 600_000);
    const demand = { epoch: former.presence.epoch, slot: 1 };
    return { former, presence: { slot: 1, demand }, lockstep };
  }

  test('credits bytes once, however often it hears of them, and only for the open request', async () => {
    const traffic = await leading();
    await traffic.play(0, traffic.first, 600_000);
    await traffic.play(1, traffic.first, 600_000);
    await traffic.play(2, traffic.first, 0);
    await traffic.play(3, traffic.first, 0);
    expect(traffic.told().map(({ receivedBytes, file }) => [receivedBytes, file.finished])).toEqual([
      [400_000, false],
      [0, false],
      [600_000, true],
      [0, false],
    ]);
  });

  test('a successor credits what the cells sent in the gap', async () => {
    const before = await afterOneSlot();
    const traffic = await leading(before);
    await traffic.play(20, before.former.first, 50_000);
    expect(traffic.told()).toMatchObject([
      { slot: 20, afresh: false, receivedBytes: 550_000, file: { ageMs: 21 * SLOT_MS } },
    ]);
    expect(traffic.demand()).toMatchObject({ slot: 21, users: [{ need: { waitingBytes: 50_000 } }] });
  });

  test('a successor tells a slot that was stored and never told', async () => {
    const { former, presence } = await afterOneSlot();
    const traffic = await leading({ former, presence: { slot: 1, demand: { ...presence.demand, slot: 0 } } });
    await traffic.play(20, former.first, 600_000);
    expect(traffic.told().map(({ slot, receivedBytes }) => [slot, receivedBytes])).toEqual([
      [0, 400_000],
      [20, 0],
    ]);
  });

  test('a successor does not go back to a state that the cells have got past', async () => {
    const { former, presence } = await afterOneSlot();
    const traffic = await leading({ former, presence: { slot: 9, demand: { ...presence.demand, slot: 9 } } });
    await traffic.play(20, former.first, 0);
    expect(traffic.told()).toMatchObject([{ afresh: true, receivedBytes: 0, file: { ageMs: SLOT_MS } }]);
  });

  test('goes on while the store is away, and says nothing once another leader has it', async () => {
    const traffic = await leading();
    traffic.store.setConnected(false);
    await traffic.play(0);
    expect(traffic.told()).toHaveLength(1);
    traffic.store.setConnected(true);
    for (const key of traffic.database.epochs.keys())
      traffic.database.epochs.set(key, traffic.presence.epoch + 1);
    await traffic.play(1);
    expect(traffic.told()).toEqual([]);
  });

  test('rises above the epoch that a cell obeys', async () => {
    const traffic = await leading();
    const epoch = traffic.presence.epoch + 100;
    await traffic.send('presence', { demand: { epoch } });
    await traffic.wait(2 * TIMING.trafficLeaseMs);
    expect(traffic.presence.epoch).toBeGreaterThan(epoch);
  });

  test("an overload's round ends all its slots, and with no scheduler the cells' slots go on", async () => {
    const traffic = await leading();
    await traffic.play(0, undefined, 0, { slotMs: 4 * SLOT_MS });
    expect(traffic.demand().slot).toBe(4);
    await traffic.send('outcome', { epoch: 1, slot: 4, fallback: true });
    expect(traffic.demand().slot).toBe(5);
  });

  test('starts again with a network, but not for a scheduler that has yet to hear the agents', async () => {
    const traffic = await leading();
    for (let slot = 0; slot < 10; slot++) await traffic.play(slot);
    await traffic.open(0, { epoch: 2 });
    expect(traffic.demand().slot).toBe(10);
    await traffic.send('presence', { instance: 'new' });
    await traffic.open(1, { epoch: 2 });
    expect(traffic.demand().slot).toBe(1);
  });

  test('in lockstep, a repeated slot gets its demand again, and a joined cell an empty one', async () => {
    const traffic = await leading({ lockstep: true });
    await traffic.play(0);
    await traffic.open(1, { joinedCells: ['roof'] });
    traffic.take('demand');
    await traffic.open(1, { joinedCells: ['roof'] });
    expect(traffic.take('demand').map(({ cell, slot, users }) => [cell, slot, users.length])).toEqual([
      ['sbs-0', 1, 1],
      ['roof', 1, 0],
    ]);
  });

  test("in lockstep, a successor that missed the run's last slot gives it an experience", async () => {
    const { former, presence } = await afterOneSlot(true);
    const progress = [{ user, requestId: former.first.requestId, leftBytes: 450_000 }];
    const demand = { ...presence.demand, progress };
    const traffic = await leading({ former, lockstep: true, presence: { ...presence, demand } });
    await traffic.send('service', { role: 'scheduler', name: 'zone-0', epoch: 1, slot: 1 });
    expect(traffic.told()).toMatchObject([{ slot: 1, afresh: false, waitingBytes: 450_000 }]);
  });
});

describe('an agent', () => {
  async function serving() {
    const script = await start((context) => {
      const world = newWorld();
      const { cells, contentBytes } = world;
      return new Agent(context, {
        settings,
        cell: cells[0],
        radio: emulatedRadios(world)(0),
        contentBytes,
        world,
      });
    });
    let sequence = 0;
    const ask = (slot, waitingBytes, need = {}, fields = {}) => {
      const users = [{ user, content: 'content-1', requestId: 'a', need: { waitingBytes, ...need } }];
      return script.send('demand', { slot, sequence: ++sequence, users, ...fields });
    };
    const sentBytes = () => script.take('outcome').flatMap(({ users }) => users.map(({ bytes }) => bytes));
    return Object.assign(script, { ask, sentBytes });
  }
  const total = (bytes) => bytes.reduce((sum, more) => sum + more, 0);

  test('alone, sends what was waiting once, and says so until a demand agrees', async () => {
    const agent = await serving();
    await agent.ask(0, 200_000);
    await agent.send('slot', { epoch: 1, slot: 0 });
    await agent.wait(30 * SLOT_MS);
    expect(total(agent.sentBytes())).toBe(200_000);
    await agent.ask(31, 200_000, {}, { epoch: 2 });
    expect(await agent.next('outcome')).toMatchObject({
      users: [],
      progress: [{ requestId: 'a', leftBytes: 0 }],
    });
    expect(agent.presence.demand.progress).toMatchObject([{ leftBytes: 0 }]);
    await agent.ask(32, 1, {}, { epoch: 2, users: [] });
    await agent.ask(30, 200_000, {}, { epoch: 2, sequence: 1 });
    expect(await agent.next('outcome')).toMatchObject({ users: [], progress: [] });
  });

  test.each([
    ['sbs-0', 1000],
    ['other', 0],
  ])('with a demand that came late, and last served by %s, sends %i bytes', async (servingCell, bytes) => {
    const agent = await serving();
    await agent.send('slot', { epoch: 1, slot: 5 });
    await agent.ask(5, 1000, { servingCell });
    await agent.wait(5 * SLOT_MS);
    expect(total(agent.sentBytes())).toBe(bytes);
  });

  test('leaves a user that it offered and was not granted to whoever was', async () => {
    const agent = await serving();
    await agent.ask(0, 1000, { servingCell: 'sbs-0' });
    await agent.send('slot', { epoch: 1, slot: 0 });
    await agent.send('grant', { epoch: 1, slot: 0 });
    await agent.wait(5 * SLOT_MS);
    expect(agent.sentBytes()).toEqual([]);
  });

  test('in lockstep, reports only once it has the demand, and says that it waits', async () => {
    const agent = await serving();
    await agent.send('slot', { epoch: 1, slot: 0, lockstep: true });
    expect([agent.take('report'), agent.presence.demand.awaited]).toEqual([[], true]);
    await agent.ask(0, 1000);
    expect([agent.take('report').length, agent.presence.demand.awaited]).toEqual([1, false]);
  });
});

test('in lockstep, a scheduler waits for the traffic service, and gives up no cell that lacks its demand', async () => {
  const world = newWorld();
  const options = { settings, world, zone: 'zone-0', lockstep: { paced: false, paused: false } };
  const scheduler = await start((context, store) => new Scheduler(context, store, options));
  await scheduler.send('presence', { plan: plan(1, { scenario: fingerprint(settings, world, '') }) });
  await scheduler.wait(2 * TIMING.startWaitMs);
  expect(scheduler.take('slot')).toEqual([]);
  await scheduler.send('service', { role: 'traffic', name: 'traffic', state: 'running', epoch: 1 });
  await scheduler.next('slot');
  for (let beat = 0; beat < 4; beat++) {
    await scheduler.send('presence', { demand: { awaited: true } });
    await scheduler.wait(TIMING.lockstepTimeoutMs / 2);
  }
  expect(scheduler.take('summary')).toEqual([]);
  await scheduler.wait(TIMING.lockstepTimeoutMs);
  expect(scheduler.take('summary')[0].lapse).toContain('fell silent');
});
