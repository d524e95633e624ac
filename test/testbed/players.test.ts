// Players that send CMCD: hls.js in Chromium from another origin, and plain requests for the edge cases.
import { mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sum } from '../../lib/numeric/sum.js';
import { openRecording } from '../../lib/recording/index.js';
import { launchChromium } from '../browser/consoles.js';
import { Sandbox } from '../support/sandbox.js';
import { fetchAll, httpServer, put, startLab } from './lab.js';

const HLS_JS = readFileSync(createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js'), 'utf8');
const NETWORK = { slotMs: 50, cells: { grid: { rows: 1, columns: 2 }, backhaulMbps: 50 } };
const SESSION = 'a-secret-session';
const box = new Sandbox();
const site = join(box.folder, 'content');
const recording = join(box.folder, 'run.rec');
const labs = {};
const upstreamSaw = [];
let browser, friend, stranger;

async function encode(name, seconds) {
  mkdirSync(join(site, name), { recursive: true });
  const input = `-f lavfi -i testsrc=duration=${seconds}:size=160x120:rate=10`;
  const codec = '-pix_fmt yuv420p -c:v libvpx-vp9 -deadline realtime -lag-in-frames 0 -g 10';
  const hls = '-f hls -hls_time 1 -hls_segment_type fmp4 -hls_playlist_type vod';
  const args = [...`-loglevel error ${input} ${codec} ${hls}`.split(' '), join(site, name, 'index.m3u8')];
  expect(await box.finish(box.spawn('ffmpeg', args))).toMatchObject({ code: 0 });
}

/** It lets one page read, and answers a preflight only for its own header. The long title is always a miss. */
function upstream({ method, url, headers }, response) {
  upstreamSaw.push(JSON.stringify([url, headers]));
  const allowed = {
    vary: 'Origin',
    ...(headers.origin === friend && { 'access-control-allow-origin': friend }),
  };
  if (method === 'OPTIONS')
    return headers['access-control-request-headers'] === 'x-own'
      ? response.writeHead(204, { ...allowed, 'access-control-allow-headers': 'x-own' }).end()
      : response.writeHead(405).end();
  const body = readFileSync(join(site, url.split('?')[0]));
  const control = url.startsWith('/long/') ? 'no-store' : 'max-age=600';
  response.writeHead(200, { ...allowed, 'cache-control': control, 'content-length': body.length }).end(body);
}

beforeAll(async () => {
  put(join(site, 'data.txt'), '0123456789');
  const blank = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end('<video muted>');
  [friend, stranger] = [await httpServer(box, blank), await httpServer(box, blank)];
  await Promise.all([encode('brief', 2), encode('long', 10)]);
  labs.folder = await startLab(box, { ...NETWORK, testbed: { allowOrigins: [friend] } });
  const testbed = { upstream: await httpServer(box, upstream) };
  labs.upstream = await startLab(box, { ...NETWORK, testbed }, { record: recording });
  browser = box.own(await launchChromium());
  for (const content of ['data.txt', 'brief/index0.m4s', 'brief/index1.m4s'])
    for (const lab of Object.values(labs)) await fetchAll(lab.url('first', content));
  for (const lab of Object.values(labs)) {
    await lab.replan();
    const holdsAll = ({ id }) =>
      ['data.txt', 'brief/index0.m4s', 'brief/index1.m4s'].every((name) => lab.held(id).includes(name));
    await lab.waitFor('the cells hold the brief title', () => lab.world.cells.every(holdsAll));
  }
}, 120_000);
afterAll(() => box.close());

async function visit(url) {
  const page = await browser.newPage();
  await page.goto(url);
  await page.addScriptTag({ content: HLS_JS });
  return page;
}

/** Runs in the page, to the title's end. `globalThis.seen` has the video element's own account meanwhile. */
function play([url, cmcd]) {
  const { Hls, document } = globalThis;
  const hls = new Hls({ cmcd, maxBufferLength: 3, maxMaxBufferLength: 3 });
  const video = document.querySelector('video');
  const seen = (globalThis.seen = { stallsMs: [], caches: [] });
  const beganMs = performance.now();
  video.onwaiting = () => seen.startupMs && (seen.waitingSinceMs ??= performance.now());
  video.onplaying = () => {
    if (seen.waitingSinceMs) seen.stallsMs.push(performance.now() - seen.waitingSinceMs);
    seen.startupMs ??= performance.now() - beganMs;
    seen.waitingSinceMs = undefined;
  };
  hls.on(Hls.Events.FRAG_LOADED, (_, { frag, networkDetails }) => {
    if (frag.sn !== 'initSegment') seen.caches.push(networkDetails.getResponseHeader('x-cache'));
  });
  return new Promise((resolve, reject) => {
    hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && reject(new Error(details)));
    video.onended = () => resolve(seen);
    hls.loadSource(url);
    hls.attachMedia(video);
    video.play().catch(() => {});
  });
}

const MODES = {
  query: { sessionId: SESSION },
  headers: { sessionId: SESSION, useHeaders: true },
  'query-v2': { sessionId: SESSION, version: 2 },
};

const viewingsOf = (records, name) =>
  records
    .flatMap(({ playbacks = [] }) => playbacks.flatMap(({ users }) => users))
    .flatMap(({ user, viewing }) => (user === name ? viewing : []));

test('a testbed has no video figures before a player reports', () => {
  expect(labs.folder.result()).not.toHaveProperty('stallRatio');
});

test("when the backhaul is cut, the stalls that we report are the video element's", async () => {
  const lab = labs.upstream;
  const viewings = (user) =>
    viewingsOf(
      lab.seen.map(({ record }) => record),
      user,
    );
  const total = (user, amount) => sum(viewings(user), (viewing) => viewing[amount]);
  const setBackhaul = (backhaulMbps) =>
    lab.commands.send('scheduler', { inject: { type: 'set-backhaul', backhaulMbps } }, 30_000);
  const users = Object.keys(MODES);
  const pages = await Promise.all(users.map(() => visit(friend)));
  const everyPage = (test) =>
    Promise.all(pages.map((page) => page.waitForFunction(test, null, { polling: 100 })));
  const played = Promise.all(
    users.map((user, i) => pages[i].evaluate(play, [lab.url(user, 'long/index.m3u8'), MODES[user]])),
  );
  await everyPage(() => globalThis.seen?.startupMs && globalThis.seen.caches.length >= 4);
  await setBackhaul(0);
  await everyPage(() => performance.now() - globalThis.seen.waitingSinceMs > 3000);
  await lab.waitFor('the stalls count while they last', () =>
    users.every((user) => total(user, 'stalledMs') > 2000),
  );
  expect(lab.result().unfinishedDownloads).toBeGreaterThanOrEqual(users.length);
  await setBackhaul(50);
  const seen = await played;
  await lab.nextSlots('the players have been silent for a while', 20);

  users.forEach((user, i) => {
    const { stallsMs, startupMs } = seen[i];
    const started = viewings(user).filter((one) => !one.starting && one.startupMs !== null);
    const ours = { stalls: total(user, 'stalls'), stalledMs: total(user, 'stalledMs') };
    console.log(user, {
      player: { stallsMs, startupMs },
      ours,
      startupMs: started.map((one) => one.startupMs),
    });
    // A busy machine may starve the decoder for a moment, with the buffer full.
    expect(ours.stalls).toBeGreaterThanOrEqual(stallsMs.filter((ms) => ms > 500).length);
    expect(ours.stalls).toBeLessThanOrEqual(stallsMs.length);
    expect(Math.abs(ours.stalledMs - sum(stallsMs, (ms) => ms))).toBeLessThan(1000);
    expect(Math.abs(total(user, 'playedMs') - 10_000)).toBeLessThan(1000);
    expect(started).toHaveLength(1);
    // The page's own wait also has the time that the browser takes to set up and to decode.
    expect(started[0].startupMs).toBeGreaterThan(0);
    expect(started[0].startupMs).toBeLessThan(startupMs + 500);
  });
  const stalledMs = sum(seen, ({ stallsMs }) => sum(stallsMs, (ms) => ms));
  const { stallRatio, smoothShare, videoMbps } = lab.result();
  expect(stallRatio).toBeCloseTo(stalledMs / (stalledMs + 10_000 * users.length), 1);
  expect([smoothShare, videoMbps > 0]).toEqual([0, true]);
  await Promise.all(pages.map((page) => page.close()));
}, 90_000);

describe.each(['folder', 'upstream'])('with contents from the %s', (source) => {
  const url = (content) => labs[source].url('alice', content);

  test('hls.js gets hits, with CMCD in the query or in headers', async () => {
    const plays = ['query', 'headers'].map(async (mode) => {
      const page = await visit(friend);
      const { caches } = await page.evaluate(play, [
        labs[source].url(`${mode}-2`, 'brief/index.m3u8'),
        MODES[mode],
      ]);
      await page.close();
      return caches;
    });
    expect((await Promise.all(plays)).flat()).toEqual(['HIT', 'HIT', 'HIT', 'HIT']);
  });

  test('CMCD headers pass beside those that the page may send, and let no other page read', async () => {
    const read = async (origin, headers) => {
      const page = await visit(origin);
      const status = await page.evaluate(
        ([url, headers]) =>
          fetch(url, { headers }).then(
            ({ status }) => status,
            () => 'refused',
          ),
        [url('data.txt'), { 'cmcd-session': `sid="${SESSION}"`, ...headers }],
      );
      await page.close();
      return status;
    };
    expect(await read(friend, { 'x-own': 'a' })).toBe(200);
    expect(await read(stranger)).toBe('refused');
  });

  test('malformed or huge CMCD is a hit, also after a used ticket at a cell', async () => {
    const used = (await fetchAll(url('data.txt'))).url;
    for (const cmcd of ['', '%', '%22%3D%3D(', `sid%3D%22${SESSION}%22,bl%3D-1`, 'x'.repeat(100_000)])
      for (const [at, headers] of [
        [`${url('data.txt')}?CMCD=${cmcd}`],
        [`${used}&CMCD=${cmcd}`],
        [url('data.txt'), { 'cmcd-session': cmcd }],
      ]) {
        const answer = await fetchAll(at, { headers });
        expect([answer.status, answer.headers['x-cache']]).toEqual([200, 'HIT']);
      }
    expect((await fetchAll(`${url('data.txt')}?a=${'x'.repeat(20_000)}`)).status).toBe(431);
  });
});

test('no CMCD reaches the upstream, a log or a recording, which keeps the playback', async () => {
  await labs.upstream.close();
  const opened = box.own(openRecording(recording));
  const records = [...opened];
  expect(upstreamSaw.join()).not.toMatch(/cmcd|ticket/i);
  expect(JSON.stringify([records, labs.folder.logs, labs.upstream.logs])).not.toContain(SESSION);
  expect(sum(viewingsOf(records, 'query'), ({ stalledMs }) => stalledMs)).toBeGreaterThan(2000);
});
