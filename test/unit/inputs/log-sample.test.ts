import { expect, test } from 'vitest';
import { loadScenario } from '../../../lib/scenario/load.js';
import { contentOf, refusal, save } from './scratch.js';

const rows = Array.from({ length: 400 }, (_, row) => `u${row % 40},c${(row * 7) % 53},${row}`);
const file = save(`user,item,time\n${rows.join('\n')}\n`);
const sampled = (sampleUsers?: number, seed = 1, rest = {}) =>
  loadScenario({ seed, demand: { file, sampleUsers }, ...rest });
const usersOf = async (count: number, seed?: number) => (await sampled(count, seed)).inputs.log!.userIds;

test('a smaller sample is part of a larger one, and the seed chooses it', async () => {
  const [few, many] = [await usersOf(5), await usersOf(20)];
  expect([new Set(few).size, new Set(many).size]).toEqual([5, 20]);
  expect(many).toEqual(expect.arrayContaining(few));
  expect(await usersOf(5)).toEqual(few);
  expect(await usersOf(5, 2)).not.toEqual(few);
});

test('a sampled user keeps its own requests and history, and the caches their size', async () => {
  const [whole, part] = [await sampled(), await sampled(7)];
  const [all, some] = [contentOf(whole).log, contentOf(part).log];
  const pastOf = (log, user) => log.past.filter(([own]) => own === user).map(([, ...rest]) => rest);
  some.userIds.forEach((id, user) => {
    expect(some.replayed[user]).toEqual(all.replayed[all.userIds.indexOf(id)]);
    expect(pastOf(some, user)).toEqual(pastOf(all, all.userIds.indexOf(id)));
  });
  expect([some.requestCount, some.past.length]).toEqual([70, 14]);
  expect(part.settings.cells).toEqual(whole.settings.cells);
  expect(contentOf(await sampled(40))).toEqual(contentOf(whole));
});

test('under downloads, each sampled user offers the load that it did', async () => {
  const rest = { traffic: { kind: 'downloads' } };
  const [all, some] = [await sampled(undefined, 1, rest), await sampled(10, 1, rest)];
  expect(some.inputs.log!.arrivals!.meanPerSlot).toBeCloseTo(all.inputs.log!.arrivals!.meanPerSlot, 9);
});

test('a sample larger than the log is refused', async () => {
  expect(await refusal(sampled(41))).toMatch(/sampleUsers is 41, but the log has 40 users/);
});
