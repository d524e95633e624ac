import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launchChromium, serving } from '../browser/consoles.js';
import { sandbox } from '../support/sandbox.js';
import { fetchAll, put, startLab } from './lab.js';

test("a driver's testbed names its users, lists its contents and pins, and its recording forgets no download", async () => {
  const box = sandbox();
  const names = Array.from({ length: 120 }, (_, i) => `clip-${i}.bin`);
  for (const name of [...names, 'z/<b> #1?.txt']) put(join(box.folder, 'content', name), 2_000);
  const scenario = { slotMs: 40, cells: { grid: { rows: 1, columns: 2 }, cacheItems: 1 } };
  const signal = { 'sbs-0': { ann: -50 }, 'sbs-1': { ben: -50 } };
  const record = join(box.folder, 'run.rec');
  const [lab, browser] = await Promise.all([
    startLab(box, { ...scenario, signal }, { record }),
    launchChromium(),
  ]);
  box.own(browser);
  const file = box.file('here.json', { ...scenario, testbed: { driver: { command: 'radio' } } });
  const { nats, redis } = lab.deployment.urls;
  const api = await serving(box, ['console', '--scenario', file, '--nats', nats, '--redis', redis]);
  const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
  page.setDefaultTimeout(60_000);
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).waitFor();
  await fetchAll(lab.url('ann', 'clip-7.bin'));
  const { slot: endedSlot } = await lab.waitFor('the download is told', () =>
    lab.outcomes.find(({ traffic }) => traffic?.downloads.length),
  );
  const order = { kind: 'pin', content: 'z/<b> #1?.txt', cells: ['sbs-1'] };
  await lab.commands.send('provider', { order }, 60_000);
  await page.goto(api.url);
  await shows('#entry', 'USER must be a name that a radio driver reports, such as ann, ben.');

  await shows('#contents tbody tr:first-child', /^z\/<b> #1\?\.txt2 kBsbs-1sbs-1http/);
  await shows('#contents', /Contents now: 121.*And 21 more/s);
  await page.click('#contents tbody button >> nth=0');
  await shows('#message', 'Copied');
  const copied = await fetchAll(await page.evaluate(() => navigator.clipboard.readText()));
  expect([copied.status, copied.bytes]).toEqual([200, 2_000]);
  await page.fill('#contents-match', 'CLIP-119');
  await shows('#contents tbody', /^clip-119\.bin2 kBno cell\S+Copy$/);
  await page.click('#panel button[data-id=sbs-1]');
  await page.click('#panel summary');
  await shows('#panel .contents', '.txt pinned');

  const lastTold = () => lab.outcomes.findLast(({ traffic }) => traffic?.downloads.length).slot;
  await lab.waitFor(
    'the downloads are long past',
    () => lab.seen.filter(({ record }) => record.slot > lastTold()).length > 110,
  );
  // A browser refuses to send a file that is still growing.
  await page.setInputFiles('#file', { name: 'run.rec', mimeType: '', buffer: readFileSync(record) });
  await shows('#status', 'Recording');
  expect(await page.isVisible('#contents')).toBe(false);
  await page.press('#scrub', 'End');
  await shows('#finished tbody tr', /^annclip-7\.bin/);
  expect(Number(await page.textContent('#slot'))).toBeGreaterThan(endedSlot + 100);
});
