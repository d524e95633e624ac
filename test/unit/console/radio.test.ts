// The console rebuilds each link from the reports. These tests hold that against what the agents delivered.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { transmittedRuns } from '../../../services/console/carrier.js';
import { explain } from '../../../services/console/explain.js';
import { Playback } from '../../../services/console/playback.js';
import { stateOf } from '../../../services/console/state.js';
import { sandbox, SMALL } from '../../support/sandbox.js';

const lte = (policy, { radio = {}, cells = {}, delivery = {}, events = [] } = {}) => ({
  ...SMALL,
  cells: { ...SMALL.cells, backhaulMbps: 25, ...cells },
  radio: { preset: 'lte', ...radio },
  placement: { policy: 'local-popularity' },
  delivery: { policy, ...delivery },
  events,
});

/** Each slot's state, and every user's explanation, from a recording of the scenario. */
async function shown(scenario, slots = 3) {
  const box = sandbox();
  const path = join(box.folder, 'run.rec');
  const network = await startNetwork({ scenario, record: path, log: () => {} });
  await network.step(slots).finally(() => network.dispose());
  const playback = box.own(await Playback.open(path, 'run.rec'));
  const [states, users] = [[], []];
  for (let slot = 0; slot < slots; slot++) {
    const record = await playback.record(slot);
    states.push(stateOf(playback, record));
    users.push(...states[slot].users.map(({ id }) => explain(playback.topology, record, id)));
  }
  return { states, users, short: users.filter(({ shortfall }) => shortfall) };
}

const covers = (runs, { firstBlock }) =>
  runs.some((run) => run.firstBlock <= firstBlock && firstBlock < run.firstBlock + run.resourceBlocks);

test('a cell transmits on the bands that do not mute it, up to its own width', () => {
  const bands = [[], [], ['a'], []].map((muted, i) => ({ firstBlock: 8 * i, resourceBlocks: 8, muted }));
  const runs = (state, within = bands) =>
    transmittedRuns({ id: 'a', state, resourceBlocks: 28 }, within)?.map(Object.values);
  expect(runs('serving')).toEqual([
    [0, 16],
    [24, 4],
  ]);
  expect([runs('fallback'), runs('serving', [])]).toEqual([[[0, 28]], [[0, 28]]]);
  expect([runs('down'), runs('silent')]).toEqual([[], undefined]);
});

test.each([
  ['coordinated', 1],
  ['coordinated', 2],
  ['reuse-3', 1],
])('%s in %i zones: the carrier and each link agree with the grants', async (policy, zones) => {
  const { states, users, short } = await shown(lte(policy, { cells: { zones } }));
  expect(short).toEqual([]);
  expect(new Set(states[0].bands.map(({ zone }) => zone)).size).toBe(zones);
  const served = users.filter(({ user }) => user.cell);
  expect(served.length).toBeGreaterThan(60);
  for (const { slot, user, link, reason, candidates } of served) {
    const transmits = (id) => states[slot].cells.find((cell) => cell.id === id).transmits;
    expect(reason).toMatch(new RegExp(`^The ${policy} policy chose ${user.cell}`));
    expect(link.carriedMbps / link.believedMbps).toBeCloseTo(1, 3);
    expect(candidates.filter(({ chosen }) => chosen)).toMatchObject([
      { cell: user.cell, usable: true, offerMbps: null },
    ]);
    for (const band of link.bands)
      for (const { cell } of candidates)
        expect(covers(transmits(cell), band)).toBe(!band.muted.includes(cell));
  }
  expect(served.some(({ link }) => link.carriedMbps > 1.5 * link.allOnMbps)).toBe(true);
});

test('a rate that the backhaul holds down, and a weaker cell that holds the content, are named', async () => {
  const { users } = await shown(lte('coordinated', { cells: { backhaulMbps: 2 } }), 6);
  const served = users.filter(({ link }) => link);
  const held = served.filter(({ user, link }) => user.mbps < 0.99 * link.carriedMbps);
  const moved = served.filter(({ user, candidates }) => user.hit && !candidates[0].hit);
  expect(Math.min(held.length, moved.length)).toBeGreaterThan(0);
  for (const { reason } of held) expect(reason).toContain('Its share of the backhaul holds the grant to');
  for (const { reason, candidates } of moved)
    expect(reason).toContain(`${candidates[0].cell} has a stronger signal, but`);
});

test.each([
  [
    'measurement error',
    { radio: { measurementErrorDb: 3 } },
    /^The link was worse than reported \(this radio has 3 dB[^.]*\.$/,
  ],
  ['a handover', { radio: { handoverMs: 40 } }, /^The handover took 40 ms of the 100 ms slot\.$/],
  [
    'a wrong curve',
    {
      delivery: {
        believedCurve: {
          points: [
            [-5, 0],
            [21, 2],
          ],
        },
      },
    },
    /^The scheduler believed in a better link: the radio's curve gives [\d.]+ Mbit\/s\.$/,
  ],
  [
    'a lost grant',
    { events: [{ type: 'lose-messages', slot: 1, slots: 5, share: 0.2 }] },
    /^sbs-.* got no grant, and transmitted where this user counted on silence\.$/,
  ],
])('a shortfall from %s is put down to that alone', async (_name, changes, cause) => {
  const { states, users, short } = await shown(lte('coordinated', changes), 6);
  expect(short.length).toBeGreaterThan(0);
  for (const { shortfall } of short) expect(shortfall.split('arrived. ')[1]).toMatch(cause);
  for (const { user, shortfall } of users)
    if (user.mbps < 0.99 * user.grantedMbps) expect(shortfall).not.toBeNull();
  expect(states.some(({ cells }) => cells.some(({ mbps, grantedMbps }) => mbps < grantedMbps))).toBe(true);
});

test('a granted user who gets nothing is unserved, and keeps its granting cell', async () => {
  const { users } = await shown(lte('priced', { radio: { measurementErrorDb: 6 } }));
  const empty = users.filter(({ user }) => user.grantedCell && !user.cell);
  expect(empty.length).toBeGreaterThan(0);
  for (const { user, reason } of empty)
    expect(reason).toMatch(
      new RegExp(`^Not served: ${user.grantedCell} granted [\\d.]+ Mbit/s, but nothing arrived`),
    );
});

test("the paper's radio has offers, and no bands or shortfalls", async () => {
  const { states, users, short } = await shown({ ...SMALL, radio: { preset: 'paper' } });
  expect(states.map(({ bands, idealRadio }) => [bands.length, idealRadio])).toEqual(Array(3).fill([0, true]));
  expect(short).toEqual([]);
  for (const { reason } of users) expect(reason).toMatch(/offer/);
  expect((await shown(lte('priced'), 1)).states[0].idealRadio).toBe(false);
});
