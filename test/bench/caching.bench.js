// Every placement policy on the services' own loop, as demand holds still, jumps, shifts and trends.
// Usage: node test/bench/caching.bench.js [--demands A,B] [--radios A,B] [--policies A,B] [--seeds N] [--log FILE]
// A list that is not given is the short run's, or with BENCH_LONG=1 the whole.
// With --keep FILE it takes finished trials from that file, and adds its own.
import '../support/refuse-stale.js';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { estimate } from '../../dist/services/experiments/sweep/statistics.js';
import { DEMANDS, RADIOS, ROWS } from './caching-trials.js';
import { aim, LONG, printTable } from './report.js';

const FIRST_SEED = 301;
const THREADS = 2;
/** What `adaptive` aims to give on the paper's radio, against the better of `priced` and `lru`. */
const LEAST_RATIOS = { steady: 0.97, crowd: 0.9, changed: 1.15 };

const options = ['demands', 'radios', 'policies', 'seeds', 'log', 'keep'].map((name) => [
  name,
  { type: 'string' },
]);
/** The short run has only the trials that have aims. */
const SHORT = { demands: 'phases', radios: 'paper', policies: 'adaptive,priced,lru,lfu,qlru-delta' };
const flags = {
  seeds: '3',
  ...(!LONG && SHORT),
  ...parseArgs({ options: Object.fromEntries(options) }).values,
};
if (!(Number(flags.seeds) >= 2)) throw new Error('An interval needs --seeds 2 or more.');

function chosen(flag, all) {
  const names = flags[flag]?.split(',') ?? all;
  const unknown = names.find((name) => !all.includes(name));
  if (unknown !== undefined) throw new Error(`--${flag}: "${unknown}" is none of ${all.join(', ')}.`);
  return names;
}

const named = chosen('demands', Object.keys(DEMANDS));
const radios = chosen('radios', Object.keys(RADIOS));
const rows = chosen('policies', ROWS);
const seeds = Array.from({ length: Number(flags.seeds) }, (_, i) => FIRST_SEED + i);
const inData = process.env.CELLHAUL_DATA && join(process.env.CELLHAUL_DATA, 'movielens-ratings.csv');
const file = flags.log ?? (inData && existsSync(inData) ? inData : undefined);
const demands = named.filter((demand) => demand !== 'log' || file);
if (demands.length < named.length)
  console.log('Skipped the log: give --log, or set CELLHAUL_DATA to a folder with movielens-ratings.csv.');

/** Mbit/s by network, row and range. */
const rates = flags.keep && existsSync(flags.keep) ? JSON.parse(readFileSync(flags.keep, 'utf8')) : {};
const keyOf = (demand, radio, seed) => `${demand} ${radio} ${seed}`;

async function measure() {
  const tasks = demands
    .flatMap((demand) => radios.flatMap((radio) => seeds.map((seed) => ({ demand, radio, seed, file }))))
    .map((task) => ({ ...task, key: keyOf(task.demand, task.radio, task.seed) }))
    .map((task) => ({ ...task, rows: rows.filter((row) => !rates[task.key]?.[row]) }))
    .filter((task) => task.rows.length > 0);
  const drain = async () => {
    const resourceLimits = { maxYoungGenerationSizeMb: 192 };
    const worker = new Worker(new URL('caching-trials.js', import.meta.url), { resourceLimits });
    for (let task = tasks.shift(); task; task = tasks.shift()) {
      worker.postMessage(task);
      const [measured] = await once(worker, 'message');
      rates[task.key] = { ...rates[task.key], ...measured };
      if (flags.keep) writeFileSync(flags.keep, JSON.stringify(rates));
    }
    await worker.terminate();
  };
  await Promise.all(Array.from({ length: THREADS }, drain));
}

const shown = ({ mean, margin }, digits) => `${mean.toFixed(digits)} ± ${margin.toFixed(digits)}`;

function report(radio) {
  const columns = demands.flatMap((demand) =>
    Object.keys(DEMANDS[demand]({ haste: 1 }).ranges).map((range) => ({
      range,
      of: (row) => seeds.map((seed) => rates[keyOf(demand, radio, seed)][row][range]),
    })),
  );
  const table = (title, listed, cell) => {
    console.log();
    printTable([
      [title, ...columns.map(({ range }) => range)],
      ...listed.map((row) => [row, ...columns.map((column) => cell(column, row))]),
    ]);
  };
  table(`${radio} radio, Mbit/s`, rows, ({ of }, row) => shown(estimate(of(row)), 2));
  if (!rows.includes('adaptive')) return;

  // Seed by seed, since the seeds' networks differ more than the policies do.
  const percent = ({ of }, ...rivals) =>
    estimate(of('adaptive').map((mbps, i) => (100 * mbps) / Math.max(...rivals.map((row) => of(row)[i]))));
  const others = rows.filter((row) => row !== 'adaptive');
  table('adaptive as % of', others, (column, row) => shown(percent(column, row), 1));
  if (radio !== 'paper' || !demands.includes('phases')) return;
  for (const column of columns.filter(({ range }) => range in DEMANDS.phases({ haste: 1 }).ranges)) {
    const least = 100 * LEAST_RATIOS[column.range];
    if (least && rows.includes('priced') && rows.includes('lru')) {
      const ours = percent(column, 'priced', 'lru');
      aim(`${column.range}: % of the better of priced and lru`, ours.mean, { atLeast: least });
    }
    for (const row of ['lfu', 'qlru-delta'].filter((baseline) => rows.includes(baseline))) {
      const { mean, margin } = percent(column, row);
      aim(`${column.range}: % of ${row}, at the top of its interval`, mean + margin, { atLeast: 100 });
    }
  }
}

await measure();
radios.forEach(report);
const { user, system } = process.cpuUsage();
console.log(`\n${seeds.length} seeds, 95% intervals, ${((user + system) / 6e7).toFixed(1)} minutes of CPU`);
