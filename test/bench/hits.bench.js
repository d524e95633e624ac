// One cell's throughput for hits, beside nginx serving the same files to the same curl.
import '../support/refuse-stale.js';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nginxServer } from '../support/nginx.js';
import { put, startLab } from '../testbed/lab.js';
import { inSandbox, median } from './networks.js';
import { cpuS } from './process-cpu.js';
import { aim, check, LONG, printTable } from './report.js';

const [LARGE_BYTES, SEGMENT_BYTES, CLIENTS] = [200_000_000, 1_000_000, 8];
const LARGE = ['large.bin'];
const SEGMENTS = Array.from({ length: 16 }, (_, i) => `segment-${i}.m4s`);
const CASES = [
  { name: '200 MB files, 1 client', files: LARGE, clients: 1 },
  { name: `200 MB files, ${CLIENTS} clients`, files: LARGE, clients: CLIENTS },
  { name: `1 MB segments, ${CLIENTS} clients`, files: SEGMENTS, clients: CLIENTS },
];
/** The servers take turns, so that a busy moment of the machine falls on both. */
const [ROUNDS, TURN_MS] = LONG ? [7, 3_000] : [3, 800];
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);

let wrongAnswers = 0;

/** One curl, which follows redirects and keeps its connections from one URL of `config` to the next. */
async function curl(box, config, ...args) {
  const run = box.spawn('curl', ['-q', '-sSL', '--noproxy', '*', '--config', '-', ...args]);
  run.child.stdin.end(config);
  const { code, stdout, stderr } = await box.finish(run);
  if (code !== 0) throw new Error(`curl exited with ${code}: ${stderr}`);
  return stdout;
}

/** Each client asks for the files in turn until the time is up. Bodies are counted and thrown away. */
async function turn(box, server, { files, clients }, bytesOf) {
  const [startMs, startCpuS] = [performance.now(), cpuS(server.pid)];
  const answers = [];
  const ask = async (_, client) => {
    // Each batch is sized by the last, so that starting curl costs little and the turn still ends on time.
    for (let count = 1, leftMs = TURN_MS; leftMs > 0;) {
      const names = Array.from({ length: count }, (_, i) => files[(client + i) % files.length]);
      const list = names.map((name) => `url = ${server.url(client, name)}\noutput = /dev/null\n`).join('');
      const format = '%{http_code} %{size_download} %{time_starttransfer} %{time_total} %header{x-cache}\n';
      const stdout = await curl(box, list, '--write-out', format);
      const batch = stdout.match(/.+/g).map((line, i) => {
        const [status, bytes, firstS, totalS, cache] = line.split(' ');
        if (status !== '200' || +bytes !== bytesOf(names[i]) || cache !== server.cache) wrongAnswers++;
        return { bytes: +bytes, firstMs: firstS * 1000, totalMs: totalS * 1000 };
      });
      answers.push(...batch);
      leftMs = TURN_MS - (performance.now() - startMs);
      count = Math.ceil(Math.min(8 * count, leftMs / median(batch.map(({ totalMs }) => totalMs))));
    }
  };
  await Promise.all(Array.from({ length: clients }, ask));
  const gigabytes = sum(answers, ({ bytes }) => bytes) / 1e9;
  return {
    gbps: (8 * gigabytes) / ((performance.now() - startMs) / 1000),
    cpuSPerGb: (cpuS(server.pid) - startCpuS) / gigabytes,
    firstByteMs: median(answers.map(({ firstMs }) => firstMs)),
  };
}

async function measure(box) {
  const folder = join(box.folder, 'content');
  const contents = new Map([
    ...LARGE.map((name) => [name, put(join(folder, name), LARGE_BYTES)]),
    ...SEGMENTS.map((name) => [name, put(join(folder, name), SEGMENT_BYTES)]),
  ]);
  const lab = await startLab(box, {
    // The widest radio that a scenario may have, so that no grant holds a client back.
    radio: { preset: 'paper', bandwidthMHz: 100_000 },
    cells: { grid: { rows: 1, columns: 1 }, cacheItems: contents.size, backhaulMbps: 10_000 },
    users: { count: CLIENTS },
    // Every user hears the cell well, wherever the seed puts it.
    signal: { 'sbs-0': Object.fromEntries(Array.from({ length: CLIENTS }, (_, i) => [`ue-${i}`, -20])) },
  });
  await lab.waitFor('the cell holds every file', () => lab.held('sbs-0').length === contents.size);
  const nginx = await nginxServer(box, `root ${folder};`, { http: 'sendfile on;' });
  const servers = {
    cell: {
      url: (client, name) => lab.url(`ue-${client}`, name),
      pid: lab.part('agent-sbs-0').pid,
      cache: 'HIT',
    },
    nginx: { url: (_client, name) => `${nginx.url}/${name}`, pid: nginx.pid, cache: '' },
  };

  const rows = [];
  for (const one of CASES) {
    const turns = { cell: [], nginx: [] };
    for (let round = 0; round < ROUNDS; round++)
      for (const [name, server] of Object.entries(servers))
        turns[name].push(await turn(box, server, one, (file) => contents.get(file).length));
    const ratio = median(turns.cell.map(({ gbps }, round) => gbps / turns.nginx[round].gbps));
    rows.push({ name: one.name, turns, ratio });
  }

  const copy = join(box.folder, 'copy');
  let isWhole = true;
  for (const name of [LARGE[0], SEGMENTS[0]]) {
    await curl(box, `url = ${servers.cell.url(0, name)}`, '--output', copy);
    isWhole &&= readFileSync(copy).equals(contents.get(name));
  }
  return { rows, isWhole };
}

const { rows, isWhole } = await inSandbox(measure);
printTable([
  ['case', 'server', 'Gbit/s', 'CPU s per GB', 'first byte, ms'],
  ...rows.flatMap(({ name, turns }) =>
    Object.entries(turns).map(([server, results]) => [
      name,
      server,
      ...['gbps', 'cpuSPerGb', 'firstByteMs'].map((key) => median(results.map((result) => result[key]))),
    ]),
  ),
]);
for (const { name, ratio } of rows)
  aim(`the cell's throughput over nginx's, ${name}`, ratio, { atLeast: 0.5 });
check("every answer was whole, and each of the cell's was a hit", wrongAnswers === 0);
check('the cell sends the bytes of the files', isWhole);
