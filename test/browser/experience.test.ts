import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CONSOLE_LIMITS } from '../../dist/lib/limits.js';
import { sandbox } from '../support/sandbox.js';
import { launchChromium, pausedNetwork } from './consoles.js';
import { openPage } from './open-page.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

/** Two cells, and users that each hear `links` of them. */
const pair = (links, { cells, users, ...rest } = {}) => ({
  radio: { preset: 'paper', linksPerUser: links },
  placement: { policy: 'local-popularity' },
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 0, ...cells },
  users: { count: 8, locations: 1, ...users },
  demand: { contents: 50 },
  ...rest,
});

const firstCharts = (page, count) =>
  page
    .locator('#charts figure')
    .evaluateAll((all, n) => all.slice(0, n).map((one) => one.dataset.figure), count);

test('video: health in words, stalls by class, a buffer over time and events, live and recorded', async () => {
  const box = sandbox();
  const record = join(box.folder, 'run.rec');
  const scenario = pair(2, {
    slotMs: 500,
    traffic: { kind: 'video', ladderMbps: [0.5], segmentSeconds: 2, bufferSeconds: 4 },
    users: { classes: { gold: { share: 0.25 }, plain: { share: 0.75 } } },
    events: [{ slot: 10, type: 'set-backhaul', backhaulMbps: 0 }],
  });
  const api = await pausedNetwork(box, scenario, { record });
  await api.step(5);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  await shows('#slot', /^4$/);
  await shows('#verdict', /^Healthy.*no viewer is stalled, 2 cells up/);
  await shows('[data-tile=smoothShare]', /100%.*gold 100%plain 100%/);
  await shows('#event-list .pending', 'set to 0 Mbit/s due in slot 10');
  expect(await firstCharts(page, 4)).toEqual([
    'smoothShare',
    'inSlot.stallRatio',
    'inSlot.videoMbps',
    'inSlot.unservedShare',
  ]);

  // Every buffer is full. A client that does not ask for the idle must not take them for unserved.
  expect((await api.get('state')).users).toEqual([]);
  const { users } = await api.get('state', { idle: true });
  expect(users.map(({ idle, stalled, bufferMs }) => idle && !stalled && bufferMs > 2000)).toEqual(
    Array(8).fill(true),
  );
  await shows('#legend [data-kind=unserved] b', /^0$/);
  await find('ue-3');
  await shows('#user-chart', /Buffer [\d.]+ s.*No stall/);

  await api.post('replan', { policy: 'lru' });
  await api.post('delivery', { policy: 'max-sinr' });
  await shows('#event-list .pending', 'Delivery switched to max-sinr due in slot 5');
  await api.step(20);
  await shows('#slot', /^24$/);
  const stalledMs = api.run.seen
    .flatMap(({ record }) => record.experiences[0].users)
    .reduce((sum, { user, viewing }) => sum + (user === 'ue-3' ? viewing.stalledMs : 0), 0);
  const showsStalls = async () => {
    await shows('#verdict', '8 of 8 users with a request got nothing. 8 of 8 viewers stalled.');
    await shows('[data-tile=stalled]', 'gold 2 of 2plain 6 of 6');
    await shows('[data-tile="inSlot.videoMbps"] b', /^0 Mbit/);
    await shows('#user-chart', `1 stall, ${stalledMs / 1000} s in all`);
    expect(await page.locator('#event-list b').allTextContents()).toEqual([
      'Backhaul of every cell set to 0 Mbit/s',
      'Delivery switched to max-sinr',
      'Plan 2 (lru)',
    ]);
    for (const holder of ['#marks', '[data-figure=smoothShare]'])
      expect(await page.locator(`${holder} .mark`).count()).toBe(3);
  };
  await showsStalls();

  await page.setInputFiles('#file', record);
  await shows('#status', 'Recording');
  await page.press('#scrub', 'End');
  await showsStalls();
  await page.click('#event-list button:has-text("Backhaul")');
  await shows('#slot', /^10$/);
  await shows('#user-chart', /Slot 10.*No stall/);
  expect(faults).toEqual([]);
});

test("downloads lead with their times, and a user's queue grows while nothing comes", async () => {
  const traffic = { kind: 'downloads', fileBytes: 100_000, offeredMbps: 20 };
  const events = [
    { slot: 10, type: 'stop-scheduler', slots: 2 },
    { slot: 15, type: 'set-backhaul', backhaulMbps: 0 },
  ];
  const api = await pausedNetwork(sandbox(), pair(2, { traffic, events }));
  await api.step(30);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  await shows('#slot', /^29$/);
  const { downloads, unfinishedDownloads, downloadMs } = api.run.result();
  await shows('[data-tile=unfinishedDownloads] dd', `${unfinishedDownloads} ${downloads} finished`);
  expect((await api.get('state')).figures['downloadMs.p50']).toBeCloseTo(downloadMs.p50, 0);
  expect(await firstCharts(page, 3)).toEqual([
    'downloadMs.p50',
    'unfinishedDownloads',
    'inSlot.unservedShare',
  ]);
  const { user, queuedFiles, waitingBytes } = api.run.seen
    .at(-1)
    .record.experiences[0].users.find((one) => one.queuedFiles > 0);
  await find(user);
  await shows(
    '#user-chart',
    `Queue ${Number((queuedFiles + waitingBytes / traffic.fileBytes).toPrecision(3))} files`,
  );
  await page.click('#event-list button:has-text("Scheduler out slot 10, for 200 ms")');
  await shows('#verdict', /^Trouble in slot 10.*no grants.*In fallback, with no grants: sbs-0, sbs-1/);
  expect(faults).toEqual([]);
});

test('the rate falls when most users get nothing', async () => {
  const scenario = pair(2, { cells: { cacheItems: 3, backhaulMbps: 2 }, users: { count: 24 } });
  const api = await pausedNetwork(sandbox(), scenario);
  await api.step(2);
  const { page, shows } = await openPage(browser, api.url);
  const rates = async () =>
    (
      await page.locator('[data-tile="inSlot.geomeanMbps"] b, [data-figure=geomeanMbps] b').allTextContents()
    ).map(parseFloat);
  await shows('#slot', /^1$/);
  await shows('#verdict', 'Healthy');
  const [before, { figures }] = [await rates(), await api.get('state')];
  await api.post('inject', { type: 'set-backhaul', backhaulMbps: 0 });
  await api.step(1);
  const { counts } = await api.run.waitFor('the slot is counted', () => api.run.seen[2]);
  await shows('#verdict', `${24 - counts.served} of 24 users with a request got nothing`);
  // The few who are left have the air to themselves.
  expect((await api.get('state')).figures.servedGeomeanMbps).toBeGreaterThan(figures.servedGeomeanMbps);
  expect((await rates()).map((mbps, i) => mbps < before[i] / 2)).toEqual([true, true]);
});

test("a failed cell's users stay in sight, and slots that are gone are said to be", async () => {
  const { recentSlots } = CONSOLE_LIMITS;
  onTestFinished(() => void Object.assign(CONSOLE_LIMITS, { recentSlots }));
  Object.assign(CONSOLE_LIMITS, { recentSlots: 10 });
  const api = await pausedNetwork(sandbox(), pair(1));
  await api.step(3);
  const { page, faults, shows, slot, find } = await openPage(browser, api.url);
  await shows('#slot', /^2$/);
  const { users } = await api.get('cell', { id: 'sbs-0' });
  const lost = users.length;
  await api.post('inject', { type: 'fail-cell', cell: 'sbs-0', slots: 4 });
  await shows('#event-list .pending', 'sbs-0 down due in slot 3');
  await api.step(2);
  await shows('#verdict', `${lost} of 8 users with a request got nothing. Down: sbs-0.`);
  await shows('#legend [data-kind=unserved] b', `${lost}`);
  const places = (some) => some.map(({ id, x, y }) => [id, x, y]).sort();
  expect(places((await api.get('state')).users.filter(({ cell }) => !cell))).toEqual(places(users));
  await find('sbs-0');
  await shows('#former', `${lost} users when it was lost in slot 3: ${lost} got no other cell.`);

  await api.step(16);
  await shows('#slot', /^20$/);
  await shows('#verdict', 'Healthy');
  await page.click('#event-list button:has-text("sbs-0 down slot 3, for 400 ms, no longer kept")');
  await shows('#message', new RegExp(`no longer kept.*at worst ${lost} users unserved`));
  const chart = page.locator('[data-figure=geomeanMbps] .u-over');
  const { width } = await chart.boundingBox();
  const clickSlot = (at) => chart.click({ position: { x: (width * at) / 20, y: 20 } });
  await clickSlot(5);
  await shows('#message', 'Slot 5 is no longer kept');
  expect(await slot()).toBe(20);
  await clickSlot(14);
  await shows('#slot', /^14$/);
  expect(faults).toEqual([]);
});

test('users count as unserved though no cell has ever heard them', async () => {
  const events = ['sbs-0', 'sbs-1'].map((cell) => ({ slot: 0, type: 'fail-cell', cell }));
  const api = await pausedNetwork(sandbox(), pair(2, { events }));
  await api.run.waitFor('the console has heard the provider', async () => (await api.get('state')).plan);
  await api.step(1);
  const { shows } = await openPage(browser, api.url);
  await shows('#verdict', '8 of 8 users with a request got nothing. Down: sbs-0, sbs-1.');
});
