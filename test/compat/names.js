// Each kind of name that users rely on, read from a build as a list of facts.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SMALL } from '../support/harness.js';
import { compile, exportFacts, keyPaths, metricFacts, protoFacts, schemaFacts } from './facts.js';
import { userProject } from './project.js';
import { filesUnder, fixture, protoOf, read, readJson, succeeded } from './releases.js';
import { openSite, PAPER } from './site.js';

/** What a route needs besides its path. Any other is called with nothing. */
const REQUESTS = {
  'GET /api/cell': { query: '?id=sbs-0' },
  'GET /api/user': { query: '?id=ue-0' },
  'POST /api/delivery': { body: { policy: 'priced' } },
  'POST /api/inject': { body: { type: 'fail-cell', cell: 'sbs-1', slots: 1 } },
};
const PROBES = ['GET /healthz', 'GET /readyz', 'GET /metrics'];

/** The environment in which Node runs one of preload/ ahead of the program. */
const preload = (name) => ({ NODE_OPTIONS: `--import=${new URL(`preload/${name}.js`, import.meta.url)}` });

/** Every match in a build's code. */
function inCode({ root }, folder, pattern) {
  const code = filesUnder(join(root, folder), /\.js$/).map((path) => read(root, folder, path));
  return [...new Set(code.join('\n').match(pattern))];
}

async function commands(box, { main }) {
  return (await succeeded(box.cli([], { main, env: preload('list-commands') }))).trim().split('\n');
}

async function variables(box, build) {
  const env = { ...(await box.servers()).env, ...preload('list-variables') };
  const { stderr } = await box.cli(['status'], { main: build.main, env });
  return [...stderr.match(/(?<=^reads ).*/gm), ...inCode(build, 'dist', /\bCELLHAUL_[A-Z_]*[A-Z]\b/g)];
}

async function scenario(box, build) {
  return schemaFacts(JSON.parse(await succeeded(box.cli(['init', '--schema'], build))), 'scenario');
}

const messages = (_box, build) => protoFacts(protoOf(build));

/** It also compiles a user's typed program. */
async function exports(box, build) {
  const cwd = userProject(box, build);
  cpSync(fixture('program.ts'), join(cwd, 'program.mts'));
  const program = compile(join(cwd, 'program.mts'));
  if (program.errors.length > 0) throw new Error(`program.ts: ${program.errors.join('\n')}`);
  const listing = "import('cellhaul').then((values) => console.log(Object.keys(values).join()))";
  const values = await succeeded(box.finish(box.spawn(process.execPath, ['-e', listing], { cwd })));
  const manifest = readJson(build.root, 'package.json');
  return [
    `package ${manifest.name}`,
    ...Object.entries(manifest.bin).map(([command, path]) => `bin ${command} is ${path}`),
    ...Object.keys(manifest.exports).map((path) => `entry point ${path}`),
    ...filesUnder(join(build.root, 'proto'), /\.proto$/),
    ...values
      .trim()
      .split(',')
      .map((value) => `value ${value}`),
    ...exportFacts(program),
  ];
}

/** The JSON keys of the commands that need no network. */
async function results(box, build) {
  const judged = box.file('judged.json', { ...PAPER, ...SMALL, expect: [{ figure: 'hitRatio', min: 0 }] });
  const files = box.file('files.json', {
    ...PAPER,
    cells: { file: fixture('data/melbourne-sites.csv') },
    demand: { file: fixture('data/movielens-ratings.csv') },
  });
  const facts = [];
  for (const args of [
    ['up', judged, '--embedded', '--slots', '3', '--record', 'run.rec', '--json'],
    ['replay', 'run.rec', '--policy', 'max-sinr', '--json'],
    ['check', files, '--json'],
    ['solve', fixture('slot.json')],
    ['place', fixture('demand.json')],
  ])
    facts.push(...keyPaths(JSON.parse(await succeeded(box.cli(args, build))), `${args[0]} `));
  return facts;
}

async function routeFacts(url, route, recording) {
  const [method, path] = route.split(' ');
  const { query = '', body = {} } = REQUESTS[route] ?? {};
  const sent = path === '/api/recordings' ? recording : JSON.stringify(body);
  const post = method === 'POST' && { body: sent, headers: { 'content-type': 'application/json' } };
  const response = await fetch(new URL(path + query, url), { method, ...post });
  if (!response.ok) throw new Error(`${route} answers ${response.status}: ${await response.text()}`);
  const type = response.headers.get('content-type')?.split(';')[0];
  const facts = [`${route} answers ${response.status} with ${type}`];
  if (type === 'application/json') return [...facts, ...keyPaths(await response.json(), `${route} `)];
  if (type !== 'text/event-stream') return [...facts, ...metricFacts(await response.text())];
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream()))
    if (/event: state\ndata: .*\n/.test((text += chunk))) break;
  const events = [...text.matchAll(/event: (.*)\ndata: (.*)\n/g)];
  return [...facts, ...events.flatMap(([, name, data]) => keyPaths(JSON.parse(data), `${route} ${name}`))];
}

/** A running network's routes, metrics and JSON keys. The routes are those in `released`, or else the build's. */
async function network(box, build, released) {
  const declared = released
    ? released.flatMap((fact) => fact.match(/(?<=^console: )\w+ \S+(?= answers)/) ?? [])
    : inCode(build, 'dist/services/console', /(?<=')(GET|POST) \/[\w/]+(?=')/g);
  // Reading comes first, while the network stands at a known slot, and resuming comes last.
  const turn = (route) => Number(route.startsWith('POST')) + Number(route.endsWith('/resume'));
  const routes = [...new Set(['GET /', ...PROBES, ...declared])].sort((a, b) => turn(a) - turn(b));
  const recording = readFileSync(new URL('../fixtures/recordings/format-1.rec', import.meta.url));

  const site = await openSite(box, build, { ...PAPER, ...SMALL });
  const daemons = {
    provider: site.start('provider', '--port=0'),
    scheduler: site.start('scheduler', '--port=0', '--lockstep', '--paused'),
    agent: site.startAgents('--port=0'),
    console: site.start('console', '--port=0'),
  };
  const urls = {};
  for (const [role, daemon] of Object.entries(daemons))
    urls[role] = await site.until(
      `the ${role} listens`,
      () => /http:\/\/127\.0\.0\.1:\d+/.exec(daemon.stdout + daemon.stderr)?.[0],
    );
  const state = async () => (await fetch(`${urls.console}/api/state`)).json();
  await site.until('the network is paused', async () => (await state()).status === 'paused');
  await routeFacts(urls.console, 'POST /api/step');
  await site.until('the console has seen a slot and every service', async () => {
    const { slot, plan, services } = await state();
    const isSeen = (role) => services.some((one) => one.role === role);
    return slot === 0 && plan && isSeen('provider') && isSeen('scheduler');
  });

  const facts = [];
  for (const args of [['status'], ['replan'], ['policy', 'paper']])
    facts.push(...keyPaths(await site.json(...args), `${args[0]} `));
  for (const [role, url] of Object.entries(urls))
    for (const route of role === 'console' ? routes : PROBES)
      facts.push(...(await routeFacts(url, route, recording)).map((fact) => `${role}: ${fact}`));
  return facts;
}

export const NAMES = { commands, variables, scenario, messages, exports, results, network };

/** The files that a sweep plan gives, and each column's place in them. */
export async function sweepFacts(box, build, plan) {
  const out = join(box.folder, 'swept');
  const brief = ['--seeds', '1', '--slots', '1', '--policies', 'ba1', '--jobs', '1'];
  await succeeded(box.cli(['sweep', '--plan', plan, ...brief, '--out', out], build));
  const tableFacts = (file) => {
    const [headings, ...rows] = read(out, file).trim().split(/\r?\n/);
    const columns = headings.split(',').map((name, i) => `${file} column ${i + 1} is ${name}`);
    return [...columns, `${file} has ${rows.length} rows`];
  };
  return [...filesUnder(out, /./), ...filesUnder(out, /\.csv$/).flatMap(tableFacts)];
}
