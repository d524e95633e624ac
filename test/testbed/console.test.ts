import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launchChromium, serving } from '../browser/consoles.js';
import { sandbox } from '../support/sandbox.js';
import { fetchAll, open, put, startLab } from './lab.js';

/** Runs in the page: notes each text that a canvas draws partly outside itself. */
function watchCanvasText() {
  const { fillText } = CanvasRenderingContext2D.prototype;
  Object.assign(globalThis, { written: new Set(), clipped: new Set() });
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
    globalThis.written.add(String(text));
    if (this.canvas.clientWidth > 0 && (x - left < -0.5 || x + right > this.canvas.width + 0.5))
      globalThis.clipped.add(text);
    fillText.call(this, text, x, y);
  };
}

test("the console shows a testbed's entry, downloads and users, live and recorded", async () => {
  const box = sandbox();
  put(join(box.folder, 'content/film.bin'), 30_000_000);
  put(join(box.folder, 'content/<b>.txt'), 2_000);
  const scenario = {
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 0, backhaulMbps: 1 },
    users: { count: 12, locations: 1 },
  };
  const recording = join(box.folder, 'run.rec');
  const [lab, browser] = await Promise.all([
    startLab(box, scenario, { record: recording }),
    launchChromium(),
  ]);
  box.own(browser);
  const file = box.file('here.json', { ...scenario, testbed: { folder: 'elsewhere' } });
  const api = await serving(box, ['console', '--scenario', file, '--nats', lab.deployment.urls.nats]);
  const page = await browser.newPage({ viewport: { width: 1366, height: 900 } });
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  await page.addInitScript(watchCanvasText);
  await page.goto(api.url);
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).waitFor();
  await shows('#entry', `${lab.entry()}/u/USER/CONTENT`);
  await shows('#status', 'Live');

  await fetchAll(lab.url('bob', '%3Cb%3E.txt'));
  const film = await open(lab.url('alice', 'film.bin'));
  await shows('#running tbody tr', /^alicefilm\.binsbs-\dmiss[\d.]+ [kM]B of 30 MB/);
  await shows('#finished tbody tr', /^bob<b>\.txtmiss2 kB/);
  await shows('#recent-users tbody tr', /^bobsbs-\d0 of 12 kB.*ago/);
  await shows('[data-figure=requestHitRatio] b', /^0%$/);
  await shows('[data-figure="waitMs.p50"] b', /[\d.]+ ms/);
  await shows('[data-tile=unfinishedDownloads] dd', /^1 1 finished$/);
  await shows('#panel h2', /^2 cells, 1 active user$/);
  expect(await page.innerText('body')).not.toMatch(/lockstep|scenario|Pause/);
  expect((await api.post('pause')).error).toContain('a testbed moves real bytes');

  const state = await lab.waitFor('alice is served', async () => {
    const latest = await api.get('state');
    const cell = latest.cells.find(({ id }) => id === latest.users[0]?.cell);
    // A cell in fallback gives another reason.
    return cell?.state === 'serving' && latest;
  });
  const expectPlaced = (user, { x, y }) => {
    const { xM, yM } = lab.world.position(lab.world.emulatedUser(user), state.slot);
    expect(Math.hypot(x - xM, y - yM)).toBeLessThan(0.02);
  };
  expectPlaced('alice', state.users[0]);
  expectPlaced('bob', state.testbed.users.find(({ id }) => id === 'bob').position);
  const { reason } = await api.get('user', { id: 'alice', slot: state.slot });
  expect(reason).toContain('a download cannot change cells');

  for (const width of [1366, 1000, 360]) {
    await page.setViewportSize({ width, height: 900 });
    await page.evaluate('written.clear()');
    await lab.waitFor('the map names its users and cells', () =>
      page.evaluate("['alice', 'bob', 'sbs-0', 'sbs-1'].every((name) => written.has(name))"),
    );
    const overflowing = await page
      .locator('html, #legend, #activity section > div, figcaption')
      .evaluateAll((parts) => parts.filter((one) => one.scrollWidth > one.clientWidth).map(({ id }) => id));
    expect(overflowing, `at ${width} px`).toEqual([]);
    const [map, caption] = await Promise.all(
      ['#map', '#caption'].map((id) => page.locator(id).boundingBox()),
    );
    expect(caption.y).toBeGreaterThanOrEqual(map.y + map.height - 0.5);
  }
  expect(await page.evaluate('[...clipped]')).toEqual([]);

  film.response.destroy();
  await shows('#finished tbody tr', /^alicefilm\.binmiss.*cut/);
  await shows('#running', 'Nothing is being downloaded.');

  // A player whose next segment is slow runs dry.
  put(join(box.folder, 'content/s1.m4s'), 2_000);
  const cmcd = (keys) => `?CMCD=${encodeURIComponent(`br=500,d=1000,ot=v,sid="s",${keys}`)}`;
  await fetchAll(lab.url('carol', 's1.m4s') + cmcd('bl=300'));
  const starved = await open(lab.url('carol', 'film.bin') + cmcd('bl=500'));
  await shows('#verdict', '1 of 1 viewer stalled');
  await shows('#charts figure:first-child', 'Smooth viewers');
  await page.getByRole('button', { name: 'carol' }).first().click();
  await shows('#user-chart', /Buffer 0 ms.*1 stall/);
  const stalledSlot = Number(await page.textContent('#slot'));
  starved.response.destroy();
  expect(faults).toEqual([]);

  const played = await serving(box, ['console', '--recording', recording]);
  const recorded = await played.get('state', { slot: state.slot });
  expect(recorded.testbed.running).toEqual(state.testbed.running);
  expectPlaced('alice', recorded.users[0]);
  expect((await played.get('state', { slot: stalledSlot })).experience).toMatchObject({
    viewers: 1,
    stalled: 1,
  });
});
