import { describe, expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { verdictOn } from '../../../lib/protocol/health.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { keyDigests } from '../../../lib/scenario/key-digests.js';
import { save } from '../inputs/scratch.js';
import { build, start } from './script.js';

const scenario = { keys: { seed: 'a' } };
const agent = (name, fields = {}) => ({ role: 'agent', name, state: 'serving', scenario, ...fields });
const scheduler = { role: 'scheduler', name: 'zone-0', state: 'running', epoch: 1, scenario };
const provider = { role: 'provider', name: 'provider', state: 'idle', epoch: 1, plan: {}, scenario };
const WELL = [scheduler, provider, agent('a')];

describe('the verdict', () => {
  test('standbys, and parts that do not name their scenario, are healthy', () => {
    const more = [{ ...scheduler, state: 'standby', epoch: 0 }, agent('b', { scenario: null })];
    expect(verdictOn([...WELL, ...more])).toEqual({ healthy: true, reasons: [] });
  });

  test('a retired cell does not count, whatever its agent says', () => {
    const membership = { changes: ['b', 'c'].map((cell) => ({ cell, retired: true })) };
    const presences = [scheduler, { ...provider, membership }, agent('a'), agent('b', { state: 'fallback' })];
    expect(verdictOn(presences, { plannedCells: ['a', 'b', 'c'] }).reasons).toEqual([]);
  });

  const faults = [{ kind: 'bus', text: 'cannot send', refused: true }];
  const other = { keys: { seed: 'b', slotMs: 'c' } };
  test.each([
    [[provider, agent('a')], 'No scheduler is running.'],
    [[...WELL, { ...scheduler, name: 'zone-1', epoch: 0 }], 'No scheduler leads zone-1.'],
    [[scheduler, agent('a')], 'No provider is running.'],
    [[scheduler, { ...provider, plan: null }, agent('a')], 'There is no plan yet.'],
    [
      [{ ...scheduler, needsTraffic: true }, provider, agent('a')],
      'No traffic service is running, so users make no new requests.',
    ],
    [[scheduler, provider], 'No agent is running.'],
    [[scheduler, { ...provider, silentCells: ['a', 'b'] }, agent('a')], 'Silent: b.'],
    [[...WELL, agent('b', { state: 'fallback' })], 'In fallback, with no grants: b.'],
    [[...WELL, agent('b', { failedItems: 2 })], 'Unable to fill the cache: b (2 contents).'],
    [[...WELL, agent('b', { faults }), agent('c', { faults })], 'Agent b, agent c cannot send.'],
    [
      [agent('b', { scenario: other }), ...WELL],
      'Agent b started with another scenario than the provider, differing in seed, slotMs.',
    ],
  ])('case %#: one reason', (presences, text) => {
    expect(verdictOn(presences)).toMatchObject({ healthy: false, reasons: [{ text }] });
  });
});

describe('faults', () => {
  test('a full store is a refusal at once, and is forgotten once mended', async () => {
    const tested = await start('provider');
    tested.database.full = true;
    await tested.wait(2 * TIMING.presenceMs);
    expect(tested.presence.faults).toContainEqual(expect.objectContaining({ kind: 'store', refused: true }));
    tested.database.full = false;
    await tested.wait(TIMING.presenceMs);
    expect(tested.presence.faults).toEqual([]);
  });

  test('a store that is away counts only once that has lasted, and is no refusal', async () => {
    const tested = await start('scheduler');
    tested.store.setConnected(false);
    await tested.wait(TIMING.presenceMs);
    expect(tested.presence.faults).toEqual([]);
    await tested.wait(TIMING.presenceTimeoutMs);
    const text = 'cannot claim its lease: not connected';
    expect(tested.presence.faults).toContainEqual({ kind: 'store', text, refused: false });
  });

  test('a provider names the cells that are silent, and those that reject its plan', async () => {
    const tested = await start('provider');
    await tested.send('presence');
    const { plan } = await tested.next('manifest');
    await tested.send('ack', { rejected: plan, reason: 'too large' });
    const { reasons } = verdictOn([scheduler, tested.presence, agent('sbs-0')]);
    expect(reasons.map(({ text }) => text)).toEqual(['Silent: sbs-1.', 'Rejecting the plan: sbs-0.']);
  });

  test('a provider says so when the stream drops requests before it has read them', async () => {
    const tested = build('provider');
    tested.broker.streamBytes = 100;
    tested.service.start();
    await tested.wait(TIMING.presenceMs);
    for (let slot = 0; slot < 10; slot++) await tested.appendHistory({ epoch: 1, slot });
    await tested.wait(TIMING.presenceMs);
    expect(tested.presence.faults).toMatchObject([
      { kind: 'history', text: expect.stringMatching(/unread/) },
    ]);
  });
});

describe('scenario keys', () => {
  const digests = async (written) => keyDigests(await loadScenario(written));
  const sites = (text, name) => ({ cells: { file: save(text, name) } });

  test('defaults, the order of keys and what belongs to one host make no difference', async () => {
    expect(await digests({ seed: 1, radio: { txPowerDbm: 23 } })).toEqual(await digests({}));
    expect(await digests({ radio: { preset: 'paper' } })).toEqual({});
    const [first, second] = [{ 'sbs-0': { cacheItems: 1 } }, { 'sbs-1': { cacheItems: 2 } }];
    const here = { cells: { overrides: { ...first, ...second } }, testbed: { folder: 'a', port: 1 } };
    const there = { cells: { overrides: { ...second, ...first } }, testbed: { folder: 'b' } };
    expect(await digests(here)).toEqual(await digests(there));
    expect(Object.keys(await digests({ ...here, radio: { preset: 'paper' } }))).toEqual([
      'cells.overrides',
      'testbed',
    ]);
  });

  test('a file counts by what it holds', async () => {
    const plain = await digests(sites('id,x,y\na,0,0\nb,20,0\n', 'one.csv'));
    expect(await digests(sites('id;x;y\na;0;0\nb;20;0\n', 'two.csv'))).toEqual(plain);
    const moved = await digests(sites('id,x,y\na,0,0\nb,30,0\n', 'three.csv'));
    expect(moved['cells.file']).not.toBe(plain['cells.file']);
  });
});
