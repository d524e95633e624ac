import { describe, expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { CacheState } from '../../../lib/protocol/state/cache-state.js';
import { storeKey } from '../../../lib/protocol/state/keys.js';
import { build, SLOT_MS, start } from './script.js';

const stateOf = (script) => new CacheState(script.database.connect(), 'scripted');
const plannedCells = async (script) => [...(await stateOf(script).readDesired()).cells.keys()];
const retired = (cell, version = 1) => ({ changes: [{ cell, zone: 'zone-0', retired: true, version }] });
const joined = (cell, version = 1) => ({ changes: [{ cell, zone: 'zone-0', version }] });

/** A provider that has learnt one request, and whose plan both cells have acknowledged. */
async function settled(history = {}) {
  const provider = await start('provider');
  await provider.appendHistory({ epoch: 1, slot: 1, ...history });
  await provider.send('presence');
  const { plan } = await provider.next('manifest');
  for (const cell of ['sbs-0', 'sbs-1']) await provider.send('ack', { cell, plan, held: ['c'] });
  await provider.wait(200);
  return provider;
}

let commands = 0;
async function change(provider, changeCell) {
  await provider.send('command', { to: 'provider', id: `${commands++}`, changeCell });
  await provider.wait(3 * TIMING.presenceTimeoutMs);
  return provider.take('reply')[0];
}

describe('the provider', () => {
  test('leaves out a cell that only the history names', async () => {
    expect(await plannedCells(await settled({ cells: ['gone'] }))).toEqual(['sbs-0', 'sbs-1']);
  });

  test('plans again, once, when its clock goes back', async () => {
    const provider = await settled();
    const { unixMs } = provider.time;
    provider.time.unixMs = () => unixMs() - 365 * 86_400_000;
    await provider.wait(5000);
    expect(provider.presence.plan.version).toBe(2);
    expect(provider.presence.plan.plannedUnixMs).toBeLessThan(provider.time.unixMs());
  });

  test.each(['desired', 'held', 'model', 'cells'])('writes the lost key %s again', async (name) => {
    const provider = await settled();
    await change(provider, { cell: 'roof' });
    const [{ hashes }, key] = [provider.database, storeKey('scripted', name)];
    const fields = [...hashes.get(key).keys()].sort();
    hashes.delete(key);
    await provider.wait(TIMING.auditMs + 500);
    expect([...hashes.get(key).keys()].sort()).toEqual(fields);
    expect(provider.presence.plan.version).toBe(2);
  });

  test('takes a retired cell out of the plan and the store, and gives a joined one a cache', async () => {
    const provider = await settled();
    const reply = await change(provider, { cell: 'sbs-1', retired: true });
    expect(reply).toMatchObject({ error: '', pendingCells: ['sbs-0'], pendingZones: ['zone-0'] });
    expect([...(await stateOf(provider).readHeld()).keys()]).toEqual(['sbs-0']);
    await change(provider, { cell: 'roof' });
    expect(await plannedCells(provider)).toEqual(['sbs-0', 'roof']);
    await provider.send('presence', { name: 'roof' });
    expect((await provider.next('manifest')).contents).toHaveLength(2);
  });

  test('learns from a scheduler what the store has forgotten', async () => {
    const provider = await settled();
    await provider.send('service', { role: 'scheduler', name: 'zone-0', membership: retired('sbs-0') });
    await provider.wait(200);
    expect(await plannedCells(provider)).toEqual(['sbs-1']);
  });

  test('refuses what cannot be done, and changes nothing', async () => {
    const provider = await settled();
    await change(provider, { cell: 'sbs-1', retired: true });
    expect((await change(provider, { cell: 'sbs-0', retired: true })).error).toMatch('last cell of zone-0');
    expect((await change(provider, { cell: 'typo', retired: true })).error).toMatch('no cell "typo"');
    expect((await change(provider, { cell: 'roof', zone: 'z' })).error).toMatch('no zone "z"');
    provider.database.full = true;
    expect((await change(provider, { cell: 'roof' })).error).toMatch('no memory');
    expect(provider.presence.membership.changes).toMatchObject(retired('sbs-1').changes);
  });
});

describe('the scheduler', () => {
  const tell = (scheduler, membership) => scheduler.send('service', { role: 'provider', membership });

  test('does not ask a proof to cover a retired cell', async () => {
    const scheduler = await start('scheduler');
    await scheduler.send('presence', { slot: 40 });
    expect((await scheduler.next('summary')).zoneCells).toBe(2);
    await tell(scheduler, retired('sbs-1'));
    await scheduler.wait(SLOT_MS);
    expect((await scheduler.next('summary')).zoneCells).toBe(1);
  });

  test('tells an unknown agent why it is refused, and when it has joined', async () => {
    const scheduler = await start('scheduler');
    await scheduler.send('presence', { name: 'roof' });
    const [{ refusal }] = scheduler.take('grant');
    expect(refusal).toMatch('cellhaul join roof');
    await tell(scheduler, joined('roof'));
    await scheduler.send('presence', { name: 'roof', refusal });
    expect(scheduler.take('grant')).toMatchObject([{ cell: 'roof', refusal: '' }]);
  });

  test('switches a retired cell off until it joins again, and ignores older news', async () => {
    const scheduler = await start('scheduler');
    await scheduler.send('presence', { slot: 5 });
    await tell(scheduler, retired('sbs-1'));
    const { epoch, slot, events } = await scheduler.next('slot');
    expect(events).toMatchObject([{ type: 'fail-cell', cell: 'sbs-1' }]);
    for (const cell of ['sbs-1', 'sbs-0']) await scheduler.send('report', { cell, epoch, slot });
    expect(scheduler.take('grant')).toMatchObject([{ cell: 'sbs-0' }]);
    await tell(scheduler, joined('sbs-1', 2));
    await tell(scheduler, retired('sbs-1'));
    expect((await scheduler.next('slot')).events).toEqual([]);
  });
});

test('a refused agent says why and serves nobody, until it is accepted', async () => {
  const agent = await start('agent');
  await agent.send('slot', { epoch: 1, slot: 0 });
  await agent.send('grant', { refusal: 'retired' });
  for (const kind of ['report', 'outcome']) agent.take(kind);
  await agent.send('slot', { epoch: 1, slot: 1 });
  await agent.wait(3 * TIMING.startWaitMs + SLOT_MS);
  expect(agent.presence).toMatchObject({ state: 'refused', refusal: 'retired' });
  expect([...agent.take('report'), ...agent.take('outcome')]).toEqual([]);
  await agent.send('grant', { refusal: '' });
  await agent.send('slot', { epoch: 1, slot: 2 });
  expect(agent.take('report')).toMatchObject([{ slot: 2 }]);
});

describe('a stored plan', () => {
  /** The plan that a provider settles on when the last one left this in the store. */
  async function after(fields) {
    const [first, second] = [await settled(), build('provider')];
    const { plan, cells } = await stateOf(first).readDesired();
    const fence = { leaseKey: '', epochKey: '', epoch: 1 };
    await stateOf(second).writeDesired(fence, { plan: { ...plan, ...fields }, cells });
    second.service.start();
    await second.wait(5000);
    return (await stateOf(second).readDesired()).plan;
  }

  test('is made again if it came from other settings', async () => {
    expect(await after({ basis: 'other' })).toMatchObject({ version: 2 });
  });

  test('is kept if it does not say what it came from', async () => {
    expect(await after({ basis: undefined })).toMatchObject({ version: 1, basis: expect.any(String) });
  });
});
