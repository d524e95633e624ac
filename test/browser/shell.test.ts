import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sandbox, SMALL } from '../support/sandbox.js';
import { launchChromium, pausedNetwork } from './consoles.js';
import { openPage } from './open-page.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

const PAPER = { ...SMALL, radio: { preset: 'paper' } };

test('a paused network tells what is in force from what is chosen or pending, and takes changes back', async () => {
  const api = await pausedNetwork(sandbox(), PAPER);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  await shows('#notice', 'Press Step');
  await shows('#legend [data-kind=waiting]', '4');
  expect(await page.innerText('body')).not.toMatch(/silent/i);
  await find('sbs-0');
  expect(await page.innerText('#panel')).not.toMatch(/silent/i);
  await page.click('#step');
  await shows('#slot', '0');
  expect(await page.innerText('body')).not.toContain('Press Step');

  const inForce = 'Delivery priced · Placement priced';
  await page.selectOption('#placement', 'lfu');
  await shows('#unsent', 'lfu is not in force until you press Replan.');
  const posts = [];
  page.on('request', (request) => request.method() === 'POST' && posts.push(request.url()));
  await page.press('#delivery', 'Home');
  await page.press('#delivery', 'End');
  await page.press('#delivery', 'ArrowUp');
  await page.selectOption('#delivery', 'max-sinr');
  expect(await page.innerText('header')).toContain(inForce);
  await page.click('#switch');
  await shows('#message', 'delivery is max-sinr');
  expect(posts).toHaveLength(1);
  await page.click('#fail');
  await shows('#fail', 'Undo failure');

  await page.reload();
  await shows('#pending', 'From slot 1, delivery is max-sinr.');
  await shows('#in-force', inForce);
  await page.locator('#pending li', { hasText: 'From slot 1, sbs-0 is down.' }).getByText('Undo').click();
  await shows('#pending', /max-sinr.Undo$/);
  await page.click('#step');
  await shows('#in-force', 'Delivery max-sinr');
  expect(await page.innerText('#pending')).toBe('');
  expect((await api.get('state')).cells[0].state).toBe('serving');
  await page.press('#scrub', 'Home');
  await shows('#in-force', 'Delivery priced');
  expect(faults).toEqual([]);
});

test('what is typed is read as meant, or refused', async () => {
  const api = await pausedNetwork(sandbox(), PAPER);
  await api.step(1);
  const { page, shows } = await openPage(browser, api.url);
  await shows('#slot', '0');
  const answers = async (box, text, selector, answer) => {
    await page.fill(box, text);
    await page.press(box, 'Enter');
    await shows(selector, answer);
  };
  await answers('#backhaul', '2,5', '#pending', 'every cell has 2.5 Mbit/s');
  await answers('#backhaul', '1,000', '#message', 'two ways. Type 1000 or 1.');
  await answers('#backhaul', '2.500', '#message', 'two ways. Type 2500 or 2.5.');
  await answers('#backhaul', '-3', '#message', '"-3" is not a number');
  await api.step(1);
  expect((await api.get('state')).cells[0].backhaulMbps).toBe(2.5);

  await answers('#query', ' Ue-2', '#panel h2', /^User ue-2$/);
  await answers('#query', 'e-23', '#message', 'Did you mean ue-23?');
  expect(await page.textContent('#panel h2')).toBe('User ue-2');
});

test('the slider stays with the picture when a recording is no longer open', async () => {
  const box = sandbox();
  const record = join(box.folder, 'run.rec');
  const api = await pausedNetwork(box, PAPER, { record });
  await api.step(6);
  const { page, shows } = await openPage(browser, api.url);
  await page.setInputFiles('#file', record);
  await shows('#status', 'Recording');
  await page.press('#scrub', 'ArrowRight');
  await shows('#slot', '1');
  // Only the last two stay open.
  for (let sent = 0; sent < 2; sent++)
    await fetch(`${api.url}/api/recordings`, { method: 'POST', body: readFileSync(record) });
  await page.press('#scrub', 'End');
  await shows('#message', 'no longer open');
  await expect.poll(() => page.inputValue('#scrub'), { timeout: 30_000 }).toBe('1');
  await page.click('#hold');
  await shows('#hold', 'Play');
  expect([await page.inputValue('#scrub'), await page.textContent('#slot')]).toEqual(['1', '1']);
});

test('at every width the experience leads, the map has room, and panels and answers are in view', async () => {
  const cells = { ...SMALL.cells, backhaulMbps: 0.5, cacheItems: 0 };
  const api = await pausedNetwork(sandbox(), { ...SMALL, cells, slotMs: 1000, traffic: { kind: 'video' } });
  await api.step(12);
  const { page, faults, shows, find } = await openPage(browser, api.url);
  const stalled = (await api.get('state')).users.filter((user) => user.stalled).length;
  expect(stalled).toBeGreaterThan(0);
  await shows('#legend [aria-label=Users] [data-kind=stalled]', `Stalled ${stalled}`);
  await shows('#legend [aria-label=Cells]', 'Down');
  await shows('#legend [aria-label=Lines]', 'Served over the backhaul');

  const height = 800;
  const expectInView = async (selector) => {
    const box = await page.locator(selector).boundingBox();
    expect(box.y, selector).toBeGreaterThanOrEqual(-1);
    expect(box.y + box.height, selector).toBeLessThanOrEqual(height + 1);
  };
  for (const width of [390, 900, 1024, 1280]) {
    await page.setViewportSize({ width, height });
    await page.evaluate('scrollTo(0, 0)');
    await expectInView('#headline');
    const map = await page.locator('#map').boundingBox();
    expect(Math.min(map.width, map.height), `the map at ${width} px`).toBeGreaterThan(300);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
    await find('sbs-1');
    await expectInView('#panel h2');
    await page.fill('#backhaul', 'x');
    await page.press('#backhaul', 'Enter');
    await shows('#message', 'Backhaul not set');
    await expectInView('#message');
    await page.click('#back');
  }
  expect(faults).toEqual([]);
});
