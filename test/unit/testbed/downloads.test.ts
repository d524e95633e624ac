import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { wire } from '../../../lib/protocol/messages.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { AccessLog, checkAccessLog } from '../../../lib/testbed/access-log.js';
import { Ledger } from '../../../services/agent/testbed/ledger.js';
import { formatSummary } from '../../../services/cli/summary.js';
import { Counters } from '../../../services/console/counters.js';
import { Series } from '../../../services/console/series.js';
import { sandbox } from '../../support/sandbox.js';

const HIT = {
  user: 'u',
  content: 'c',
  hit: true,
  bytes: 1000,
  hitBytes: 1000,
  waitMs: 10,
  transferMs: 10,
  status: 200,
  complete: true,
  method: 'GET',
  sequence: 1,
};
const MISS = { ...HIT, hit: false, bytes: 6000, hitBytes: 0, transferMs: 990 };
const CUT = { ...MISS, bytes: 1000, transferMs: 30_000, complete: false };

test("a download's record has its wait, its time and where its bytes came from", async () => {
  const clock = new VirtualClock();
  const ledger = new Ledger(clock);
  for (let repeat = 0; repeat < 2; repeat++) {
    ledger.onWaiting({ tickets: [{ id: 't' }] });
    await clock.advance(20);
  }
  const over = new AbortController();
  const response = { headersSent: true, statusCode: 200, writableEnded: false };
  const query = new URLSearchParams('ticket=t');
  const tally = ledger.open({ request: { method: 'GET' }, response, query, signal: over.signal }, 'u', 'c');
  tally.cached = true;
  tally.sent(5, true);
  tally.sent(2, false);
  await clock.advance(300);
  over.abort();
  await clock.advance(7);
  expect(ledger.take()).toMatchObject([
    { waitMs: 40, transferMs: 300, ageMs: 7, bytes: 7, hitBytes: 5, hit: false, complete: false },
  ]);
  expect(ledger.take()).toEqual([]);
});

function slot(number, downloads, inProgress = []) {
  const outcome = wire.Outcome.decode(
    wire.Outcome.encode({ cell: 'a', traffic: downloads && { downloads, inProgress } }).finish(),
  );
  return {
    slot: number,
    skippedSlots: 0,
    zoneCount: 1,
    requestingUsers: 0,
    openings: [],
    summaries: [new wire.Summary()],
    outcomes: [outcome],
    reports: [],
  };
}

function shown(...records) {
  const expectation = { figure: 'downloadMs.p50', max: 25, overall: true };
  const scorecard = new Scorecard(scenarioSchema.parse({ expect: [expectation] }), {
    mode: 'processes',
    cells: 1,
    users: 1,
  });
  const [counters, series] = [new Counters(), new Series(scorecard.population)];
  for (const record of records) {
    const counted = scorecard.add(record);
    counters.add(counted, 0);
    series.add(counted, false);
  }
  const result = scorecard.result();
  const families = Object.fromEntries(counters.families().map(([name, , [[value]]]) => [name, value]));
  return { result, summary: formatSummary(result), families, series, histograms: counters.histograms };
}

test('figures weigh each download once, whichever slot it ends in', async () => {
  const { result, summary, families, series, histograms } = shown(
    slot(0, [HIT, HIT, HIT]),
    slot(1, [MISS]),
    slot(2, [CUT]),
    slot(3, []),
  );
  expect(result).toMatchObject({
    downloads: 4,
    unfinishedDownloads: 1,
    requestHitRatio: 0.6,
    byteHitRatio: 0.3,
    expectations: [{ passed: true }],
  });
  expect([result.waitMs.p50, result.downloadMs.p50, result.downloadMs.p99].map(Math.round)).toEqual([
    10, 20, 30_010,
  ]);
  expect(summary).toMatch(/Hits by request +60\.0%\nHits by byte +30\.0%/);
  expect(summary).toMatch(/Cache hits .* by time spent requesting/);
  expect(families).toMatchObject({
    downloads_total: 5,
    hit_downloads_total: 3,
    download_bytes_total: 10_000,
  });
  expect(await histograms.metrics()).toContain('cellhaul_download_seconds_count 4');
  expect(series.columns().requestHitRatio).toEqual([1, 0.75, 0.6, 0.6]);
  expect(series.soFar(3)).toMatchObject({
    requestHitRatio: 0.6,
    byteHitRatio: 0.3,
    waitMs: 10,
    downloadMs: 265,
  });
});

test('a response that runs, or was cut short, takes the time that its speed implies', () => {
  const running = { user: 'u', content: 'c', bytes: 10_000, totalBytes: 40_000, transferMs: 500 };
  const open = slot(0, [], [running]);
  expect(shown(open).result).toMatchObject({ unfinishedDownloads: 1, downloadMs: { p50: 2000 } });
  expect(shown(open, slot(1, [{ ...CUT, bytes: 10_000, transferMs: 990 }])).result).toMatchObject({
    downloads: 0,
    unfinishedDownloads: 1,
    downloadMs: { p50: 4000 },
    downloadMbps: { p50: 0.08 },
  });
});

test('an emulated network shows no figure of downloads', async () => {
  const { result, summary, families, series, histograms } = shown(slot(0));
  const all = JSON.stringify([
    { ...result, expectations: [] },
    summary,
    families,
    series.columns(),
    await histograms.metrics(),
  ]);
  expect(all).not.toMatch(/download|wait|byte/i);
});

function logAt(path, writes) {
  const [clock, warnings] = [new VirtualClock(), []];
  const broker = new MemoryBroker((deliver) => clock.after(0, deliver));
  const log = { ...silentLog, warn: (fields) => warnings.push(fields) };
  const context = () => ({ network: 'n', instance: 'i', bus: broker.connect(), clock, log });
  new AccessLog(context(), path, writes).start();
  const cells = new Messenger(context());
  const send = async (downloads) => {
    cells.send('outcome', 'sbs-0', { cell: 'sbs-0', traffic: { downloads } });
    await clock.advance(60_000);
  };
  return { send, warnings };
}

test.each(['clock', 'per-user'])(
  'awkward names come back from the access log as they were (%s)',
  async (replay) => {
    const path = join(sandbox().folder, 'access.csv');
    const names = [
      'plain',
      'a,b;"c"',
      '=1+1',
      '-',
      'null',
      '1E+05',
      "'=x",
      "'tis",
      '#1',
      '007',
      'é ü',
      `@${'x'.repeat(100)}`,
    ];
    const { send } = logAt(path);
    for (const name of names) await send([{ ...HIT, user: name, content: name }]);
    expect(readFileSync(path, 'utf8')).not.toMatch(/,"?[=@]/);
    const { log } = (await loadScenario({ demand: { file: path, replay } })).inputs;
    expect([log.userIds.toSorted(), log.contentIds.toSorted()]).toEqual([names.toSorted(), names.toSorted()]);
    expect([...log.contentBytes]).toEqual(names.map(() => 1000));
  },
);

test('the access log is appended to, begun again when removed, and says what it lacks', async () => {
  const path = join(sandbox().folder, 'access.csv');
  const rows = () =>
    readFileSync(path, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.replace(/^.*?,/, ''));
  await logAt(path).send([HIT]);
  await logAt(path, () => false).send([HIT]);
  const { send, warnings } = logAt(path);
  await send([CUT]);
  expect(rows().slice(1)).toEqual([
    'u,c,sbs-0,1,1000,10,0.8,10,1000,GET,200,1',
    'u,c,sbs-0,0,1000,10,0.0002667,30000,0,GET,200,0',
  ]);
  rmSync(path);
  await send([{ ...HIT, sequence: 4 }]);
  expect(rows()).toEqual([expect.stringMatching(/^user,/), expect.stringMatching(/^u,/)]);
  rmSync(path);
  mkdirSync(path);
  await send([{ ...HIT, sequence: 5 }]);
  expect(warnings).toMatchObject([{ cell: 'sbs-0', lost: 2 }, { path }]);
});

const HEAD = 'time,user,content,cell,hit,bytes,wait_ms,mbps,transfer_ms,hit_bytes,method,status,complete';
const ROW = '2024-01-01T00:00:00.000Z,old,é,sbs-0,1,1000,10,0.8,10,1000,GET,200,1';

test.each([
  ['half a row', `${HEAD}\n${ROW}\n${ROW.slice(0, 27)}`, [ROW]],
  ['an open quote', `${HEAD}\n${ROW}\n${ROW.slice(0, 25)}"a,b`, [ROW]],
  ['all but the last field', `${HEAD}\n${ROW.slice(0, -1)}`, []],
  ['a whole row with no line end', `${HEAD}\n${ROW}`, [ROW]],
  ['zeros', `${HEAD}\n${ROW}${'\0'.repeat(100_000)}`, [ROW]],
  ['half the headings', HEAD.slice(0, 20), []],
  ['only zeros', '\0'.repeat(5000), []],
])('after a power cut left %s, the next row is a row of its own', async (_, left, kept) => {
  const path = join(sandbox().folder, 'access.csv');
  writeFileSync(path, left);
  checkAccessLog(path, { testbed: {} });
  await logAt(path).send([HIT]);
  const next = expect.stringMatching(/^[^,]{24},u,c,sbs-0,/);
  expect(readFileSync(path, 'utf8').split('\n')).toEqual([HEAD, ...kept, next, '']);
});

test('a file of another kind is kept, and a scenario with no testbed is refused', () => {
  const path = sandbox().file('notes.csv', 'mine\n');
  expect(() => checkAccessLog(path, { testbed: {} })).toThrow(
    /notes\.csv: it exists and is not an access log/,
  );
  expect(() => checkAccessLog(path, {})).toThrow(/needs a scenario with a testbed/);
  expect(readFileSync(path, 'utf8')).toBe('mine\n');
});
