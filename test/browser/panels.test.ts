import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { sandbox, SMALL } from '../support/sandbox.js';
import { launchChromium, pausedNetwork } from './consoles.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

async function open(scenario, slots) {
  const api = await pausedNetwork(sandbox(), { ...SMALL, ...scenario });
  const page = await browser.newPage({ viewport: { width: 1366, height: 900 } });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(60_000);
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).waitFor();
  await api.step(slots);
  await page.goto(api.url);
  await shows('#slot', new RegExp(`^${slots - 1}$`));
  const find = async (name) => {
    await page.fill('#query', name);
    await page.press('#query', 'Enter');
    await shows('#panel h2', new RegExp(` ${name}$`));
  };
  return { api, page, shows, find };
}

test("a cell's panel shows one slot, whole blocks that add up, today's cache, and whom it turned away", async () => {
  const { api, page, shows, find } = await open({ users: { count: 100, locations: 2 } }, 2);
  for (const { usedBlocks, transmits } of (await api.get('state')).cells)
    expect(usedBlocks).toBeLessThanOrEqual(transmits.reduce((sum, run) => sum + run.resourceBlocks, 0));
  await find('sbs-0');
  const blocks = /muted on (\d+)\)([\d.]+) of 100/.exec(await page.textContent('#panel'));
  expect(Number(blocks[1]) + Number(blocks[2])).toBeLessThanOrEqual(100);
  await page.click('#panel summary');
  const list = await page.$('#panel details');

  // The map waits for the panel, which asks for the map's slot though the network has gone on.
  let answer;
  const asked = new Promise((resolve) => {
    const hold = (route) => {
      if (answer || !route.request().url().includes('slot=2')) return route.continue();
      resolve((answer = () => route.continue()));
    };
    void page.route('**/api/cell?*', hold);
  });
  await api.post('inject', { type: 'fail-cell', cell: 'sbs-3' });
  await api.post('inject', { type: 'set-backhaul', backhaulMbps: 0 });
  await api.step(1);
  await asked;
  await shows('#panel', 'In slot 1');
  expect(await page.textContent('#legend [data-kind=down] b')).toBe('0');
  await answer();
  await shows('#panel', 'In slot 2');
  await shows('#legend [data-kind=down] b', '1');

  await shows('#panel .reason', /it has no backhaul.*strongest cell of \d+ users that nobody served/);
  expect(await page.textContent('#legend [data-kind=radio] b')).toBe('0');
  expect(await list.evaluate((details) => details.isConnected && details.open)).toBe(true);
  await page.press('#scrub', 'Home');
  await shows('#panel', /In slot 0.*Cache now.*at present, whichever slot is shown/);
  await page.press('#scrub', 'End');
  await page.click('#panel tbody tr:has-text("unserved") button >> nth=0');
  await shows('#panel .reason', /^Not served: its strongest cell, sbs-0, has no backhaul/);
});

test('a table under the pointer stays current and in place, and a miss names the backhaul', async () => {
  const cells = { ...SMALL.cells, backhaulMbps: 4 };
  const scenario = { cells, radio: { preset: 'paper' }, delivery: { policy: 'max-sinr' }, slotMs: 200 };
  const { api, page, shows, find } = await open(scenario, 1);
  const miss = (await api.get('state')).users.find(({ cell, hit }) => cell && !hit);
  await find(miss.id);
  await shows('#panel .reason', /could carry [\d.]+ Mbit\/s\. Its share of the backhaul holds the grant to/);
  await shows('#panel .limit', 'Limited by backhaul');

  await page.keyboard.press('Escape');
  await api.post('resume');
  await shows('#status', 'Live');
  const button = await page.waitForSelector('#panel button[data-id=sbs-1]');
  await button.hover();
  await api.post('inject', { type: 'fail-cell', cell: 'sbs-1' });
  await shows('#panel tbody tr', /^sbs-1Down/);
  await button.click();
  await shows('#panel h2', 'Cell sbs-1');

  // A row that is in use keeps its name when the user has left, but not its figures.
  await find('sbs-0');
  await page.focus('#panel tbody button >> nth=0');
  const name = await page.textContent('#panel button:focus');
  await api.post('inject', { type: 'fail-cell', cell: 'sbs-0' });
  await shows('#panel', 'Users served: 0');
  expect(await page.locator('#panel tr:focus-within').allTextContents()).toEqual([`${name}–––`]);
  await page.keyboard.press('Enter');
  await shows('#panel h2', `User ${name}`);
});

test('under video, a cell that gave all is limited by nothing, and idle and stalled viewers say so', async () => {
  const traffic = { kind: 'video', ladderMbps: [0.3], segmentSeconds: 1, bufferSeconds: 2 };
  const { api, page, shows, find } = await open({ traffic, users: { count: 4, locations: 1 } }, 12);
  const states = await Promise.all(
    [...Array(12).keys()].map((slot) => api.get('state', { slot, idle: true })),
  );
  await find(states[11].users.find(({ idle }) => idle).id);
  await shows('#panel', /it asked for nothing.*s of video in its buffer/);
  expect(await page.textContent('#panel')).not.toContain('Not served');
  await page.press('#scrub', 'Home');
  await find(states[0].cells.find(({ limitedBy }) => limitedBy === 'none').id);
  await shows('#panel .reason', 'Limited by nothing');
  await page.click('#panel tbody button >> nth=0');
  await shows('#panel .reason', 'It had only 37.5 kB waiting');

  for (const { id } of states[0].cells) await api.post('inject', { type: 'fail-cell', cell: id });
  await api.step(30);
  await page.click('#hold');
  await shows('#panel', /In slot 41 .*Stalled/);
});
