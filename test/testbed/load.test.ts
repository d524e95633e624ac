import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planResponse } from '../../dist/lib/testbed/ranges.js';
import { syntheticBytes } from '../../dist/lib/testbed/synthetic.js';
import { sandbox, until } from '../support/sandbox.js';
import { httpServer, startLab } from './lab.js';

const BYTES = 100_000;
const ONE_FILE = { users: { count: 1 }, demand: { contents: 1, contentBytes: BYTES } };
const TICKET = 'ticket=00000000-0000-0000-0000-000000000000';

/** An entry that sends every request to one cell, which answers as `serve` does. */
async function loadAgainst(box, serve, { scenario = ONE_FILE, seconds = 1 } = {}) {
  const cell = await httpServer(box, (request, response) => serve(request, response, entry));
  const entry = await httpServer(box, ({ url }, response) =>
    url === '/'
      ? response.writeHead(404).end('ask for /u/USER/CONTENT.')
      : response.writeHead(302, { location: `${cell}${url}?${TICKET}` }).end(),
  );
  const run = await box.cli([
    'load',
    box.file('s.json', scenario),
    `--entry=${entry}`,
    `--seconds=${seconds}`,
    '--json',
  ]);
  return { ...run, result: run.stdout && JSON.parse(run.stdout) };
}

function send(request, response, data, mostBytes = Infinity) {
  const { status, headers, start, end } = planResponse(request.headers, {
    id: 'a',
    bytes: data.length,
    sha256: 'f',
  });
  response.writeHead(status, { ...headers, 'x-cache': 'HIT', 'x-cellhaul-cell': 'sbs-0' });
  if (end - start <= mostBytes) response.end(data.subarray(start, end));
  else response.write(data.subarray(start, start + mostBytes), () => response.destroy());
}

const right = (bytes = BYTES) => syntheticBytes('content-0', 0, bytes);

test('one wrong byte fails the run, and is named', async () => {
  const data = right();
  data[77_777] ^= 1;
  const { code, stderr, result } = await loadAgainst(sandbox(), (...exchange) =>
    send(exchange[0], exchange[1], data),
  );
  expect([code, result.requests.wrongBytes]).toEqual([1, 1]);
  expect(stderr).toContain('byte 77777 of content-0, from sbs-0, is wrong');
});

test.each([
  ['has no content-0', (_, response) => response.writeHead(404).end()],
  ['has 5 bytes', (request, response) => send(request, response, right(5))],
  ['is not synthetic', (request, response) => send(request, response, Buffer.alloc(BYTES))],
])('a testbed that %s is bad input', async (cause, serve) => {
  const { code, stderr } = await loadAgainst(sandbox(), serve);
  expect(code).toBe(2);
  expect(stderr).toMatch(new RegExp(`${cause}.*--write-contents`));
});

test('a server that is no entry is bad input', async () => {
  const box = sandbox();
  const other = await httpServer(box, (_, response) => response.end('hello'));
  const { code, stderr } = await box.cli(['load', `--entry=${other}`]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("there is no testbed's entry")]);
});

test('a cut download goes on from its next byte, if the content is the same', async () => {
  const asked = [];
  const { code, result } = await loadAgainst(
    sandbox(),
    (request, response, entry) => {
      asked.push([request.headers.range, request.headers['if-range']]);
      if (asked.length === 1) return send(request, response, right(), 1000);
      if (asked.length === 2) return response.writeHead(503).end();
      if (asked.length === 3)
        return response.writeHead(302, { location: entry + request.url.split('?')[0] }).end();
      if (asked.length === 4) send(request, response, right());
    },
    { seconds: 3 },
  );
  const rest = ['bytes=1000-99999', '"f"'];
  expect(asked.slice(0, 4)).toEqual([[undefined, undefined], rest, rest, rest]);
  expect([code, result.requests]).toMatchObject([0, { cut: 1, refused: 1, resumed: 1, checkedBytes: BYTES }]);
});

test('refused downloads count as unfinished, and a run with no byte fails', async () => {
  const scenario = { ...ONE_FILE, traffic: { kind: 'downloads', fileBytes: BYTES, offeredMbps: 8 } };
  const { code, result } = await loadAgainst(sandbox(), (_, response) => response.writeHead(503).end(), {
    scenario,
    seconds: 2,
  });
  expect([code, result.downloads, result.unservedShare]).toEqual([1, 0, 1]);
  expect(result.unfinishedDownloads).toBeGreaterThan(10);
  expect(result.requests.sent).toBeLessThan(6);
});

test("neither a cell's redirect nor an upstream's leads elsewhere, even in the form of a ticket", async () => {
  const box = sandbox();
  const reached = [];
  const elsewhere = await httpServer(box, ({ url }, response) => response.end(`${reached.push(url)}`));
  const lure = (_, response) =>
    response.writeHead(302, { location: `${elsewhere}/u/ue-0/content-0?${TICKET}` }).end();
  const ofCell = await loadAgainst(box, lure, { seconds: 30 });
  const lab = await startLab(box, {
    cells: { grid: { rows: 1, columns: 1 } },
    testbed: { upstream: await httpServer(box, lure) },
  });
  const ofUpstream = await box.cli([
    'load',
    box.file('s.json', ONE_FILE),
    `--entry=${lab.entry()}`,
    '--seconds=30',
  ]);
  for (const { code, stderr } of [ofCell, ofUpstream])
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`to ${elsewhere}/u/ue-0/content-0, which was not followed`),
    ]);
  expect(reached).toEqual([]);
});

test('contents are written once, never over another file, and not at all without room', async () => {
  const box = sandbox();
  const write = (demand, folder = 'content') =>
    box.cli(['load', box.file('s.json', { demand }), `--write-contents=${folder}`]);
  const path = join(box.folder, 'content/content-0');
  expect((await write({ contents: 1, contentBytes: 600_000 })).code).toBe(0);
  expect((await write({ contents: 2, contentBytes: 600_000 })).code).toBe(0);
  expect(readFileSync(path).equals(right(600_000))).toBe(true);
  writeFileSync(path, 'mine');
  expect(await write({ contents: 3, contentBytes: 4 })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('content-0 is there already'),
  });
  expect([readFileSync(path, 'utf8'), readdirSync(join(box.folder, 'content'))]).toEqual([
    'mine',
    ['content-0', 'content-1'],
  ]);
  expect(await write({ contentBytes: 1e13 }, 'huge')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has room for'),
  });
});

test('a killed agent, a purge and a handover give no wrong byte, and cut downloads resume', async () => {
  const box = sandbox();
  const scenario = {
    radio: { resourceBlocks: 25 },
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 1, backhaulMbps: 100 },
    users: { count: 6, staySeconds: 3 },
    demand: { contents: 2, contentBytes: 2e6 },
  };
  const file = box.file('s.json', scenario);
  await box.cli(['load', file, '--write-contents=content']);
  const lab = await startLab(box, { ...scenario, testbed: { handoverDb: 1 } }, { agentsPerProcess: 1 });
  await lab.waitFor('a content is cached', () => lab.held('sbs-0').length > 0);
  const load = box.start(['load', file, `--entry=${lab.entry()}`, '--json']);
  const sending = (cell) =>
    lab.nextOutcome(`${cell} is sending`, cell, ({ traffic }) =>
      traffic.inProgress.some(({ bytes, totalBytes }) => bytes > 0 && bytes < totalBytes / 2),
    );
  const resumed = () =>
    lab.outcomes
      .flatMap(({ traffic }) => traffic.downloads)
      .filter(({ status, complete }) => status === 206 && complete).length;

  await sending('sbs-0');
  const { nats } = lab.deployment.urls;
  expect((await box.cli(['purge', lab.held('sbs-0')[0] ?? 'content-0', `--nats=${nats}`])).code).toBe(0);
  await lab.logged('another cell hears its user better');
  await lab.waitFor('a download that was handed over has ended', resumed);
  await sending('sbs-1');
  await lab.part('agent-sbs-1').stop('SIGKILL');
  lab.part('agent-sbs-1').start();
  const before = resumed();
  await sending('sbs-1');
  await lab.waitFor('another cut download has ended', () => resumed() > before);

  load.child.kill('SIGINT');
  const { code, stdout, stderr } = await box.finish(load);
  expect(code, stderr).toBe(0);
  const { requests, handoversPerMinute } = JSON.parse(stdout);
  expect(requests.wrongBytes).toBe(0);
  expect(requests.resumed).toBeGreaterThanOrEqual(2);
  expect(handoversPerMinute).toBeGreaterThan(0);
});

test("up --load plays a log's classes from warm caches, with the figures of an emulated run", async () => {
  const box = sandbox();
  const rows = Array.from({ length: 80 }, (_, i) => `${i},user ${i % 4},/Films/${i % 3}.mp4?a=b`);
  const file = box.file('s.json', {
    // With no backhaul to speak of, only a warm cache can serve.
    cells: { grid: { rows: 1, columns: 2 }, backhaulMbps: 0.01 },
    users: {
      classes: {
        viewers: { traffic: { kind: 'video' } },
        readers: { traffic: { kind: 'downloads', fileBytes: 50_000 } },
      },
    },
    demand: { file: box.file('log.csv', ['time,user,content', ...rows].join('\n')), stepSeconds: 0.5 },
  });
  const emulated = await box.json(['up', file, '--embedded', '--slots=20']);
  const up = box.start(['up', file, '--load', '--agents-per-process=2', '--json']);
  await until('the clients play', () => up.child.exitCode !== null || /video \d.*downloaded/.test(up.stderr));
  up.child.kill('SIGINT');
  const { stdout, stderr } = await box.finish(up);
  expect(stdout, stderr).toContain('"load"');
  const { load, byteHitRatio } = JSON.parse(stdout);
  expect([load.failure, load.byteHitRatio, byteHitRatio]).toEqual([undefined, 1, 1]);
  for (const name of ['viewers', 'readers'])
    expect([...Object.keys(load.classes[name]), 'grantedGeomeanMbps'].sort()).toEqual(
      Object.keys(emulated.classes[name]).sort(),
    );
  expect(load.requests).toMatchObject({ refused: 0, wrongBytes: 0 });
  expect(load.classes.viewers.videoMbps).toBeGreaterThan(0);
  expect(load.classes.readers.downloads).toBeGreaterThan(0);
});
