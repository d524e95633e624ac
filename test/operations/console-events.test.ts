// Outages that nobody announced, in a browser: real processes that are killed, and a long recording.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openRecording, RecordingWriter } from '../../lib/recording/index.js';
import { launchChromium, pausedNetwork, serving } from '../browser/consoles.js';
import { openPage } from '../browser/open-page.js';
import { sandbox } from '../support/sandbox.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

const PAIR = {
  radio: { preset: 'paper' },
  cells: { grid: { rows: 1, columns: 2 }, cacheItems: 5 },
  users: { count: 6, locations: 1 },
  demand: { contents: 50 },
};

test("a killed agent's users stay unserved on a console that has another scenario, and a killed scheduler shows", async () => {
  const box = sandbox();
  const scenario = { ...PAIR, radio: { preset: 'paper', linksPerUser: 1 } };
  const run = await box.network(scenario, { agentsPerProcess: 1 });
  const file = box.file('other.json', { ...scenario, seed: 77 });
  const api = await serving(box, ['console', '--scenario', file, '--nats', run.deployment.urls.nats]);
  const { faults, shows, find } = await openPage(browser, api.url);
  await shows('[data-tile=unserved] b', '0 of 6');
  const [{ record }] = await run.settled();
  const lost = record.outcomes[0].users.length;
  const part = (name) => [...run.deployment.parts].find(([key]) => key.startsWith(name))[1];

  await part('agent-sbs-0').stop('SIGKILL');
  await shows('#event-list', /sbs-0 silent slot \d+, for .* so far/);
  await shows('#verdict', `${lost} of 6 users with a request got nothing`);
  await find('sbs-0');
  await shows('#former', `${lost} got no other cell`);
  part('agent-sbs-0').start();
  await shows('#event-list', 'sbs-0 back');
  await part('scheduler').stop('SIGKILL');
  await shows('#event-list', /Scheduler out slot \d+, for [^M]* so far/);
  expect(faults).toEqual([]);
}, 120_000);

test('a 12 s outage is found in a recording of 10,000 slots, and so is one of a single slot', async () => {
  const box = sandbox();
  const [brief, long] = ['brief.rec', 'long.rec'].map((name) => join(box.folder, name));
  const events = [{ slot: 1, type: 'fail-cell', cell: 'sbs-0' }];
  await (await pausedNetwork(box, { ...PAIR, events }, { record: brief })).step(2);
  const recording = box.own(openRecording(brief));
  const [up, down] = recording;
  const { header } = recording;
  const writer = new RecordingWriter(long, { ...header, settings: { ...header.settings, events: [] } });
  for (let slot = 0; slot < 10_000; slot++)
    writer.add({ ...(slot === 2001 || (slot >= 7013 && slot < 7133) ? down : up), slot }, up.positions);
  writer.close({ skippedSlots: 0 });

  const api = await serving(box, ['console', '--recording', long]);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  await shows('#event-list', 'sbs-0 down slot 2001, for 100 ms');
  const markPx = async () => (await page.locator('#charts .outage').last().boundingBox()).width;
  expect(await markPx()).toBeLessThan(10);
  await page.click('#marks [title="sbs-0 down, slot 7013"]', { position: { x: 1, y: 5 } });
  await shows('#verdict', 'Trouble in slot 7013. Down: sbs-0.');
  await shows('#event-list .shown', 'for 12 s');
  expect(await markPx()).toBeGreaterThan(30);
  await find('sbs-0');
  await shows('#former', `${up.outcomes[0].users.length} went to sbs-1.`);
  await page.click('#whole-run');
  expect(await markPx()).toBeLessThan(10);
  const { slot } = await api.get('history');
  expect(slot).toEqual(expect.arrayContaining([0, 2000, 2001, 2002, 7012, 7013, 7133, 9999]));
  expect(faults).toEqual([]);
}, 120_000);
