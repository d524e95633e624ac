// What the console says limited each cell and user, held against what the slot really had.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { solveSlot } from '../../../lib/delivery/slot.js';
import { testbedContents } from '../../../services/console/contents.js';
import { explain } from '../../../services/console/explain.js';
import { Playback } from '../../../services/console/playback.js';
import { stateOf } from '../../../services/console/state.js';
import { sandbox, SMALL } from '../../support/sandbox.js';
import { cell, hit, miss, slotOf } from '../delivery/slots.js';

async function explained(scenario, slots = 2) {
  const box = sandbox();
  const path = join(box.folder, 'run.rec');
  const network = await startNetwork({ scenario: { ...SMALL, ...scenario }, record: path, log: () => {} });
  await network.step(slots).finally(() => network.dispose());
  const playback = box.own(await Playback.open(path, 'run.rec'));
  const all = [];
  for (let slot = 0; slot < slots; slot++) {
    const record = await playback.record(slot);
    const { users, cells } = stateOf(playback, record);
    for (const user of users) {
      const at = cells.find(({ id }) => id === user.cell);
      all.push({ at, ...explain(playback.topology, record, user.id, playback.population) });
    }
  }
  return all;
}

const limitsOf = (slot, policy) => solveSlot(slot, { policy }).cells.map(({ limitedBy }) => limitedBy);

test.each(['priced', 'max-sinr', 'weighted'])("%s: a cell's limit counts those that it failed", (policy) => {
  const cells = [cell('a', 10, 0), cell('b', 10, 50)];
  expect(limitsOf(slotOf(cells, [[miss('a', 1)]]), policy)).toEqual(['backhaul', 'idle']);
  expect(limitsOf(slotOf(cells, [[miss('a', 1)], [hit('a', 1)]]), policy)).toEqual(['both', 'idle']);
  expect(limitsOf(slotOf(cells, [[miss('a', 2), miss('b', 1)]]), policy)).toEqual(['backhaul', 'radio']);
  const users = [{ id: 'u', links: [miss('b', 1)], maxRateMbps: 3 }];
  expect(limitsOf({ cells, users }, policy)).toEqual(['idle', 'none']);
});

test.each(['priced', 'paper', 'max-sinr', 'weighted', 'coordinated', 'reuse-3'])(
  '%s: each reason names the backhaul, the class or the radio',
  async (policy) => {
    const classes = { gold: { share: 0.25, weight: 4 }, slow: { share: 0.25, maxRateMbps: 0.05 }, plain: {} };
    const all = await explained({
      cells: { ...SMALL.cells, backhaulMbps: 2 },
      users: { ...SMALL.users, classes },
      delivery: { policy },
    });
    const served = all.filter(({ at }) => at);
    expect(new Set(served.map(({ limitedBy }) => limitedBy))).toEqual(
      new Set(['radio', 'backhaul', 'class']),
    );
    for (const { user, link, limitedBy, reason } of served) {
      expect(limitedBy === 'class', reason).toBe(Math.abs(user.mbps - 0.05) < 5e-5);
      if (limitedBy === 'class') expect(reason).toContain('Its class, slow, limits it to 0.05 Mbit/s.');
      if (limitedBy === 'radio') expect(user.mbps / link.carriedMbps).toBeCloseTo(1, 2);
      if (limitedBy === 'backhaul')
        expect([user.hit, /share of the backhaul/.test(reason)]).toEqual([false, true]);
    }
    expect(served.some(({ reason }) => reason.includes('Its class, gold, gives it weight 4.'))).toBe(true);
  },
);

test('under video, reasons name the bytes waiting and a low buffer, and agree with the cell', async () => {
  const served = (
    await explained({ traffic: { kind: 'video' }, users: { count: 12, locations: 1 } }, 12)
  ).filter(({ at }) => at);
  const sated = served.filter(({ at }) => at.limitedBy === 'none');
  expect(sated.length).toBeGreaterThan(0);
  for (const { limitedBy, user } of sated) expect([limitedBy, user.waitingBytes]).toEqual(['waiting', 0]);
  expect(served.some(({ reason }) => /buffer was empty, which raised its weight to 64/.test(reason))).toBe(
    true,
  );
});

test('a handover that took part of a grant is the limit', async () => {
  const moved = (await explained({ radio: { handoverMs: 40 } }, 4)).filter(({ shortfall }) => shortfall);
  expect(moved.length).toBeGreaterThan(0);
  for (const { limitedBy, reason } of moved)
    expect([limitedBy, /its handover/.test(reason)]).toEqual(['handover', true]);
});

test('of 100,000 contents, an answer has the pinned first, and few cells for each', () => {
  const offered = Array.from({ length: 100_000 }, (_, i) => ({ id: `c${i}`, bytes: i, target: `c${i}` }));
  const list = [['a'], ['b']].map((cells) => ({ kind: 'pin', content: 'c99999', cells }));
  const held = new Map(Array.from({ length: 500 }, (_, i) => [`s${i}`, { contents: ['c0'] }]));
  const { total, contents } = testbedContents(offered, '', { orders: { list } }, held);
  expect([total, contents.length, contents[1].heldCount, contents[1].heldBy.length]).toEqual([
    100_000, 100, 500, 12,
  ]);
  expect(contents[0]).toMatchObject({ id: 'c99999', pinned: true, pinnedAt: ['a', 'b'], heldCount: 0 });
});
