// Every wait of a run in lockstep: it either lasts as long as it must, or the summary says that it did not.
import { describe, expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { fingerprint } from '../../../lib/scenario/fingerprint.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { Scheduler } from '../../../services/scheduler/scheduler.js';
import { plan, start } from './script.js';

const PATIENCE_MS = TIMING.lockstepTimeoutMs;
const LONG_MS = 5 * PATIENCE_MS;
const otherZone = (slot?: number) => ({
  role: 'scheduler',
  name: 'zone-1',
  state: 'running',
  epoch: 1,
  slot,
});

/** The first zone's scheduler, whose one cell is sbs-0, about to open its first slot. */
async function leading({ zones = 1, everySlots = undefined, presence = {} } = {}) {
  const settings = scenarioSchema.parse({
    radio: { preset: 'paper' },
    cells: { grid: { rows: 1, columns: zones }, zones },
    users: { count: 2 },
    placement: { policy: 'local-popularity', everySlots },
  });
  const world = createWorld(settings, {});
  const options = { settings, world, zone: 'zone-0', lockstep: { paced: false, paused: false } };
  const scheduler = await start((context, store) => new Scheduler(context, store, options));
  const planned = { plan: plan(1, { scenario: fingerprint(settings, world, '') }) };
  await scheduler.send('presence', { ...planned, ...presence });
  await scheduler.send('service', { role: 'provider', name: 'provider', epoch: 1 });
  if (zones > 1) await scheduler.send('service', otherZone());
  const { epoch } = await scheduler.next('slot');
  const report = (slot: number, fields = {}) => scheduler.send('report', { epoch, slot, ...fields });
  /** Plays the cell in one slot, and gives what the summary says of lapses. */
  const play = async (slot: number, fields = {}) => {
    await report(slot, fields);
    await scheduler.send('outcome', { epoch, slot });
    return scheduler.take('summary').map(({ lapse }) => lapse);
  };
  const openedWithin = async (ms: number) => {
    await scheduler.wait(ms);
    return [...new Set(scheduler.take('slot').map(({ slot }) => slot))];
  };
  return { scheduler, report, play, openedWithin };
}

describe('a scheduler waits however long it takes', () => {
  test('for another zone', async () => {
    const { scheduler, play, openedWithin } = await leading({ zones: 2 });
    await play(0);
    expect(await openedWithin(LONG_MS)).toEqual([]);
    await scheduler.send('service', otherZone(0));
    expect([await openedWithin(0), await play(1)]).toEqual([[1], ['']]);
  });

  test('for a plan from a provider that is not heard', async () => {
    const { scheduler, play, openedWithin } = await leading({ everySlots: 1 });
    await play(0);
    expect(await openedWithin(LONG_MS + 2 * TIMING.resendMs)).toEqual([]);
    await scheduler.send('reply', { id: 'before-slot-1', plan: plan(2) });
    expect([await openedWithin(0), await play(1)]).toEqual([[1], ['']]);
  });

  test('for the history to be stored before another zone may store its own', async () => {
    const { scheduler, play } = await leading({ zones: 2 });
    const { stream } = scheduler.service.parts.history;
    const append = stream.append.bind(stream);
    stream.append = () => Promise.reject(new Error('timeout'));
    await play(0, { users: [{ user: 'u', content: 'c', gainDb: -60 }] });
    await scheduler.wait(LONG_MS);
    expect(scheduler.take('summary')).toEqual([]);
    stream.append = append;
    expect(await scheduler.next('summary')).toMatchObject({ slot: 0, lapse: '' });
  });
});

describe('a summary tells, once', () => {
  test.each(['report', 'outcome'])('that a cell never sent its %s', async (missing) => {
    const { scheduler, report, play } = await leading();
    if (missing === 'outcome') await report(0);
    await scheduler.wait(PATIENCE_MS);
    expect(scheduler.take('summary')).toMatchObject([{ slot: 0, lapse: 'cell "sbs-0" fell silent' }]);
    expect(await play(1)).toEqual(['']);
  });

  test.each([
    ['the agent of cell "sbs-0" was started again', 'presence', { instance: 'next' }],
    ['another provider took over', 'service', { role: 'provider', name: 'provider', epoch: 2 }],
  ])('that %s', async (lapse, kind, presence) => {
    const { scheduler, play } = await leading();
    expect(await play(0)).toEqual(['']);
    await scheduler.send(kind, presence);
    expect([await play(1), await play(2)]).toEqual([[lapse], ['']]);
  });

  test('that its scheduler took over from another', async () => {
    const { play } = await leading({ presence: { slot: 6 } });
    expect([await play(7), await play(8)]).toEqual([['another scheduler took over'], ['']]);
  });

  test('that a cell did not answer a plan in time', async () => {
    const { scheduler, play } = await leading({ everySlots: 1 });
    await play(0);
    await scheduler.send('reply', { id: 'before-slot-1', plan: plan(2), pendingCells: ['sbs-0'] });
    expect(await play(1)).toEqual(['the new plan was not acknowledged by sbs-0']);
  });
});

test.each([
  ['scheduler', async () => (await leading()).scheduler],
  ['provider', () => start('lockstep provider')],
])('the lease of a %s outlasts any stall that lockstep waits out', async (_role, started) => {
  const { database, time } = await started();
  const [{ untilMs }] = database.leases.values();
  expect(untilMs - time.nowMs()).toBeGreaterThan(PATIENCE_MS - 1000);
});

test('a provider waits for the acknowledgement of an agent that seemed gone', async () => {
  const provider = await start('lockstep provider');
  const cells = ['sbs-0', 'sbs-1'];
  for (const name of cells) await provider.send('presence', { name });
  await provider.wait(2 * TIMING.presenceTimeoutMs);
  await provider.send('command', { to: 'provider', id: 'a', replan: '' });
  await provider.wait(PATIENCE_MS - 1000);
  expect(provider.take('reply')).toEqual([]);
  for (const cell of cells) await provider.send('ack', { cell, plan: provider.presence.plan });
  expect(provider.take('reply')).toMatchObject([{ plan: { version: 2 }, pendingCells: [] }]);
});

test('an agent does not serve alone while it waits for the first slot', async () => {
  const agent = await start('lockstep agent');
  await agent.wait(LONG_MS);
  expect([agent.presence.state, agent.take('outcome')]).toEqual(['waiting', []]);
});
