// Loads CSV and Combined logs of two sizes with the same users and contents, each in a new process.
// `node log-load.bench.js ROWS` sets the larger size.
import '../support/refuse-stale.js';
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { uniform } from '../../dist/lib/numeric/random.js';
import { aim, check, LONG } from './report.js';

const USERS = 10_000;
const CONTENTS = 50_000;
const STEPS = 200;
const MOST_ROWS = LONG ? 10_000_000 : 1_000_000;
const MOST_GROWTH = 1.5;
// Without a cap, peak memory shows how lazily garbage is collected rather than what is held.
const HEAP_CAP = '--max-old-space-size=64';

function combinedLine(user, content, unixS) {
  const [, day, month, year, clock] = new Date(unixS * 1000).toUTCString().split(' ');
  return `10.0.${user >> 8}.${user & 255} - - [${day}/${month}/${year}:${clock} +0000] "GET /videos/${content}/main.mp4 HTTP/1.1" 200 ${1000 + content} "-" "Mozilla/5.0 (X11; Linux)"\n`;
}

const FORMATS = [
  {
    name: 'CSV',
    head: 'user,url,timestamp\n',
    line: (user, content, unixS) => `u${user},/v/${content},${unixS}\n`,
    mostTimeGrowth: MOST_GROWTH,
  },
  { name: 'Combined', head: '', line: combinedLine, mostTimeGrowth: 1.2 },
];

function writeLog(path, rows, { head, line }) {
  writeFileSync(path, head);
  for (let row = 0; row < rows;) {
    let text = '';
    for (const end = Math.min(rows, row + 50_000); row < end; row++) {
      const [user, content, second] = [USERS, CONTENTS, 3e7].map((count, stream) =>
        Math.floor(uniform(1, stream, row) * count),
      );
      text += line(user, content, 1.7e9 + second);
    }
    appendFileSync(path, text);
  }
}

async function measure(file) {
  const { loadWithProgress } = await import('../../dist/lib/scenario/load-progress.js');
  const cpuS = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
  const { log } = (await loadWithProgress(undefined, { 'demand.file': file })).inputs;
  const loadS = cpuS();
  for (let step = 0; step < STEPS; step++)
    for (let user = 0; user < log.userIds.length; user++) log.requestAt(user, step);
  const requestNs = ((cpuS() - loadS) * 1e9) / (STEPS * log.userIds.length);
  console.log(
    JSON.stringify({
      rows: log.requestCount,
      loadS,
      requestNs,
      peakMB: process.resourceUsage().maxRSS / 1024,
    }),
  );
}

function compare(mostRows, format) {
  const folder = mkdtempSync(join(tmpdir(), 'cellhaul-bench-'));
  const file = join(folder, 'requests.log');
  const options = { env: { ...process.env, XDG_CACHE_HOME: folder }, stdio: 'pipe' };
  const load = () =>
    JSON.parse(
      execFileSync(process.execPath, [HEAP_CAP, fileURLToPath(import.meta.url), '--measure', file], options),
    );
  try {
    const [small, large] = [Math.round(mostRows / 10), mostRows].map((rows) => {
      writeLog(file, rows, format);
      const [first, again] = [load(), load()];
      check(`${format.name}: all ${rows} rows are read`, first.rows === rows && again.rows === rows);
      console.log(
        `${format.name}, ${rows} rows, ${(statSync(file).size / 2 ** 20).toFixed(0)} MB: first load ${first.loadS.toFixed(1)} s of CPU, ${first.peakMB.toFixed(0)} MB; ` +
          `later loads ${again.loadS.toFixed(2)} s, ${again.peakMB.toFixed(0)} MB; ${again.requestNs.toFixed(0)} ns a replayed request`,
      );
      return first;
    });
    const growth = {
      'time per row': [large.loadS / large.rows / (small.loadS / small.rows), format.mostTimeGrowth],
      'peak memory': [large.peakMB / small.peakMB, MOST_GROWTH],
    };
    for (const [name, [ratio, atMost]] of Object.entries(growth))
      aim(`${format.name}: growth of ${name} at ten times the rows`, ratio, { atMost });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (process.argv[2] === '--measure') await measure(process.argv[3]);
else for (const format of FORMATS) compare(Number(process.argv[2] ?? MOST_ROWS), format);
