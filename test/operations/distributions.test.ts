import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { linkModel } from '../../lib/model/radio/link-model.js';
import { scenarioSchema } from '../../lib/scenario/schema/settings.js';
import { sandbox } from '../support/sandbox.js';

const SMALL = {
  users: { count: 20 },
  demand: { contents: 100 },
  cells: { cacheItems: 10, backhaulMbps: 1000 },
};

/** One run's figures and users.csv, and the CDFs of a sweep of the same run. */
async function measure(scenario, slots: number, policy: string) {
  const box = sandbox();
  const csv = (name: string) => parse(readFileSync(join(box.folder, name)), { columns: true, cast: true });
  const file = box.file('s.json', { ...scenario, delivery: { policy } });
  const run = await box.json(['up', file, '--embedded', `--slots=${slots}`, '--record', 'run.rec']);
  await box.json(['replay', 'run.rec', '--csv', 'out']);
  await box.cli(['sweep', file, `--policies=${policy}`, '--seeds=1', `--slots=${slots}`]);
  const points = csv('sweep-results/cdf.csv');
  const at = (name: string, wanted: number) =>
    points.find(({ quantity, share }) => quantity === name && share === wanted).at_most;
  return { run, users: csv('out/users.csv'), at };
}

test("a user's SINR gives its rate, and the CDFs count those who got nothing", async () => {
  const radio = { preset: 'lte', measurementErrorDb: 4 };
  const events = [{ slot: 2, type: 'stop-scheduler', slots: 1 }];
  const { run, users, at } = await measure({ ...SMALL, radio, events }, 4, 'max-sinr');
  const { mbpsPerRb } = linkModel(scenarioSchema.parse({ radio }).radio);
  // These got what their channel carried, and so less than their grant.
  const short = users.filter((user) => user.mbps > 0 && user.mbps < user.granted_mbps);
  expect(new Set(short.map(({ slot }) => slot)).size).toBe(4);
  for (const user of short) {
    // A user with one band has one SINR, as has one in fallback.
    const blocks = user.airtime === '' ? user.resource_blocks : 100 * user.airtime;
    if (blocks > 0) expect(blocks * mbpsPerRb(10 ** (user.sinr_db / 10))).toBeCloseTo(user.mbps, 2);
  }

  const sinrs = users.map(({ sinr_db }) => (sinr_db === '' ? -Infinity : sinr_db)).sort((a, b) => a - b);
  expect(sinrs).toHaveLength(80);
  for (const share of [0.25, 0.5, 1])
    expect(Math.abs(at('sinr_db', share) - sinrs[80 * share - 1])).toBeLessThan(0.051);
  expect(at('user_mbps', 0.05)).toBe(Number(run.p5Mbps.toPrecision(3)));
});

test('unfinished downloads and requests with no blocks stay in the CDFs', async () => {
  const traffic = { kind: 'downloads', fileBytes: 500_000, offeredMbps: 200 };
  const events = Array.from({ length: 9 }, (_, cell) => ({
    slot: 5,
    type: 'fail-cell',
    cell: `sbs-${cell}`,
  }));
  const { run, users, at } = await measure({ ...SMALL, traffic, events }, 12, 'coordinated');
  expect(run.unfinishedDownloads).toBeGreaterThan(run.downloads / 10);
  expect(at('download_ms', 0.95) / run.downloadMs.p95).toBeCloseTo(1, 2);
  expect(run.unservedShare).toBeGreaterThan(0.3);
  const below = Math.floor(100 * run.unservedShare);
  expect([at('sinr_db', below / 100), at('sinr_db', (below + 1) / 100)]).toEqual(['', expect.any(Number)]);
  for (const user of users) expect(user.sinr_db === '').toBe(user.granted_cell === '');
});
