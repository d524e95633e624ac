import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sandbox, SMALL } from '../support/sandbox.js';
import { launchChromium, pausedNetwork, serving } from './consoles.js';
import { openPage } from './open-page.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

test('a live network: a failed cell hands its users on, a user explains itself, and outages pass', async () => {
  const box = sandbox();
  const { nats, redis, env } = await box.servers();
  const scenario = box.file('scenario.json', {
    ...SMALL,
    radio: { preset: 'paper' },
    users: { count: 24, locations: 1 },
  });
  const servers = { natsUrl: nats.url, redisUrl: redis.url, agentsPerProcess: 4 };
  const run = await box.network(scenario, { ...servers, lockstep: { paced: true, paused: false } });
  const api = await serving(box, ['console', '--scenario', scenario], { env });
  const { page, faults, shows, slot, advances, find } = await openPage(browser, api.url);
  await shows('#status', 'Live');
  await advances();

  await page.click('#pause');
  await shows('#status', 'Paused');
  await page.getByRole('button', { name: 'sbs-0' }).click();
  await shows('#panel', 'Users served');
  const users = await page.locator('#panel tbody button').allTextContents();
  expect(users.length).toBeGreaterThan(0);
  await page.click('#fail');
  await shows('#message', 'sbs-0 is down');
  const before = await slot();
  await page.click('#step');
  await shows('#panel', 'Users served: 0');
  await shows('#legend [data-kind=down]', '1');
  await shows('#status', 'unhealthy');
  await shows('#notice', 'Down: sbs-0.');
  expect(await slot()).toBe(before + 1);
  for (const user of users.slice(0, 3)) {
    await find(user);
    const cell = await page.textContent('#panel tr.chosen button');
    const outcome = run.seen
      .at(-1)
      .record.outcomes.find((one) => one.users.some((served) => served.user === user));
    expect(cell).toBe(outcome.cell);
    expect(await page.textContent('#panel .reason')).toMatch(new RegExp(`^${cell} .*offer.*Mbit/s`));
    expect((await page.locator('#panel tbody button').allTextContents()).sort()).toEqual([
      'sbs-1',
      'sbs-2',
      'sbs-3',
    ]);
  }
  await find('sbs-0');
  await page.getByRole('button', { name: 'Restore cell' }).click();
  await page.getByRole('button', { name: 'Resume' }).click();
  await shows('#legend [data-kind=down]', '0');
  await shows('#status', 'Live');

  // A user holds the view while the network runs on.
  await find('ue-3');
  const held = await slot();
  await run.nextSlots('the network runs on', 8);
  await shows('#panel', `In slot ${held} `);
  expect(await slot()).toBe(held);
  await page.keyboard.press('Escape');
  await advances();

  // NATS goes and returns under the same run.
  const { run: runId } = await api.get('state');
  await nats.part.stop('SIGKILL');
  await shows('#status', 'Network away');
  await shows('#notice', 'NATS cannot be reached');
  expect(await page.textContent('[data-figure=hitRatio] b')).toBe('–');
  await page.click('#switch');
  await shows('#message', 'No scheduler is running');
  nats.part.start();
  await shows('#status', 'Live');
  await advances();
  expect((await api.get('state')).run).toBe(runId);

  await run.close();
  await shows('#status', 'Network silent');
  await page.click('#hold');
  await shows('#status', 'view held');
  await box.network(scenario, servers);
  await shows('#status', /^Live$/);
  await advances();
  await shows('#pace', '--lockstep');

  api.handle.child.kill();
  await shows('#status', 'Console away');
  await api.handle.ended;
  box.start(['console', '--scenario', scenario, '--port', new URL(api.url).port], { env });
  await shows('#status', 'Live');
  await advances();
  expect(faults).toEqual([]);
}, 240_000);

test('behind a token, on a phone, by keyboard: names stay text, controls work, and a recording scrubs', async () => {
  const box = sandbox();
  const name = '<img src=x onerror=alert(1)>&id=/../';
  const file = box.file('sites.csv', `id,x,y\n${name},0,0\n__proto__,30,0\n`);
  const record = join(box.folder, 'run.rec');
  const api = await pausedNetwork(
    box,
    { ...SMALL, radio: { preset: 'paper' }, cells: { file, cacheItems: 20 } },
    { record, token: 'hush' },
  );
  await api.step(6);
  const httpCredentials = { username: '', password: 'hush' };
  const { page, faults, shows, find } = await openPage(browser, api.url, {
    httpCredentials,
    viewport: { width: 360, height: 740 },
  });
  await shows('#slot', '5');
  expect(await page.locator('#charts figcaption').allTextContents()).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^Rate \(geometric mean\)[\d.]+ Mbit\/s$/),
      expect.stringMatching(/^QoS: users at 5 Mbit\/s[\d.]+%$/),
    ]),
  );

  for (const key of ['ArrowRight', 'ArrowRight']) await page.press('#map', key);
  await shows('#panel h2', 'Cell __proto__');
  await page.press('#map', 'ArrowLeft');
  await shows('#panel h2', `Cell ${name}`);
  expect(await page.locator('main img').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  await page.fill('#backhaul', '12.5');
  await page.press('#backhaul', 'Enter');
  await shows('#message', '12.5 Mbit/s');
  await page.selectOption('#delivery', 'paper');
  await page.press('#switch', 'Enter');
  await shows('#message', 'delivery is paper');
  await page.selectOption('#placement', 'local-popularity');
  await page.press('#replan', 'Enter');
  await shows('#message', 'Plan 2 (local-popularity)');
  await page.press('#step', 'Enter');
  await shows('#panel', 'of 12.5 Mbit/s');
  await shows('#panel', 'Manifest of plan 2');
  expect(await page.textContent('#panel')).not.toMatch(/granted/i);
  await page.press('#panel tbody button >> nth=0', 'Enter');
  await shows('#panel .reason', 'The paper policy chose');
  await page.keyboard.press('Tab');
  expect(await page.evaluate(() => document.activeElement.dataset.kind)).toBe('cell');

  await page.setInputFiles('#file', box.file('notes.txt', 'hello'));
  await shows('#message', 'notes.txt: it is not a recording');
  await page.setInputFiles('#file', record);
  await shows('#status', 'Recording');
  for (let presses = 0; presses < 3; presses++) await page.press('#scrub', 'ArrowRight');
  await find('ue-2');
  await shows('#panel', 'In slot 3 ');
  expect(await page.isVisible('#replan')).toBe(false);
  await page.getByRole('button', { name: 'Play' }).click();
  await shows('#slot', '6');
  await page.click('#leave');
  await shows('#status', 'Paused');
  expect(faults).toEqual([]);
});

test('bands and granted rates appear with a policy that has them, live and from its recording', async () => {
  const box = sandbox();
  const record = join(box.folder, 'run.rec');
  const api = await pausedNetwork(
    box,
    { ...SMALL, radio: { preset: 'paper', interferenceFactor: 1, handoverMs: 40 } },
    { record },
  );
  await api.step(1);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  await shows('#panel', 'Granted, Mbit/s');
  expect(await page.isVisible('#carrier')).toBe(false);
  for (const policy of ['reuse-2', 'coordinated']) {
    await page.selectOption('#delivery', policy);
    await page.click('#switch');
    await shows('#message', `delivery is ${policy}`);
    await api.step(2);
  }
  await shows('#slot', '4');
  const { users, cells } = await api.get('state');
  const user = users.find(({ mbps, grantedMbps }) => mbps < grantedMbps);
  const { transmits } = cells.find(({ id }) => id === user.cell);
  const ranges = transmits.map((run) => `${run.firstBlock}–${run.firstBlock + run.resourceBlocks - 1}`);
  const explains = async () => {
    await find(user.id);
    await shows('#panel .reason', `The coordinated policy chose ${user.cell}`);
    await shows('#panel .warning', 'The handover took 40 ms');
    await shows('#carrier .airtime', user.id);
    expect(await page.getAttribute('#carrier .own svg', 'aria-label')).toBe(`Blocks: ${ranges.join(', ')}`);
    await shows('[data-figure=geomeanMbps]', /[\d.]+ granted/);
  };
  await explains();

  await page.setInputFiles('#file', record);
  await shows('#status', 'Recording');
  await page.locator('#carrier').waitFor({ state: 'hidden' });
  await page.press('#scrub', 'End');
  await explains();
  expect(faults).toEqual([]);
});
