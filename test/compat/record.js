// Keeps what a release offered and stored, in test/fixtures/releases/NAME:
//   node test/compat/record.js NAME CHECKOUT [names] [examples] [stored] [recording]
// NAME is the release's number and commit, such as 2-768646e. CHECKOUT is that release, built. With no part
// named, it keeps all four. Names and examples that an earlier release has already are left out.
import { cpSync, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parse } from 'yaml';
import { Sandbox, SMALL } from '../support/harness.js';
import { dumpRedis, dumpStreams } from './dumps.js';
import { NAMES, sweepFacts } from './names.js';
import { modeOf, SCENARIO, userProject } from './project.js';
import { buildAt, filesUnder, fixture, KEPT, read, releasesBefore, untimed } from './releases.js';
import { openSite, PAPER } from './site.js';
import { resumeTraffic, startTraffic, TRAFFIC_KEYS } from './traffic.js';

const [name, checkout, ...asked] = process.argv.slice(2);
const PARTS = { names, examples, stored, recording };
if (!/^\d+-\w+$/.test(name) || !checkout || !asked.every((part) => part in PARTS)) {
  console.error(
    `Usage: node test/compat/record.js NUMBER-COMMIT CHECKOUT [${Object.keys(PARTS).join('] [')}]`,
  );
  process.exit(2);
}
const build = buildAt(resolve(checkout));
/** Files that outlast a slot, and segments short enough to be played within a few. */
const CLASSES = {
  files: { traffic: { kind: 'downloads', fileBytes: 300_000, offeredMbps: 40 } },
  viewers: { traffic: { kind: 'video', segmentSeconds: 0.5, bufferSeconds: 2, titleSeconds: 2 } },
};
const LEARNT_SLOTS = 10;
const PLAIN_SLOTS = 5;
/** Enough for files to queue and for players to start. */
const TRAFFIC_SLOTS = 12;
/** Enough for an example's events and its next plan. */
const EVENTFUL_SLOTS = 52;

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : `${JSON.stringify(content, null, 1)}\n`);
}

async function inSandbox(work) {
  const box = new Sandbox();
  try {
    return await work(box);
  } finally {
    await box.close();
  }
}

/** What each earlier release has in this file of a part, oldest first. */
const earlier = (part, path) =>
  releasesBefore(name, part)
    .filter(({ folder }) => existsSync(join(folder, path)))
    .map(({ folder }) => read(folder, path));

/** Leaves out the hidden flags, the variables and the fields of types that the manual never mentions. */
function shown(kind, facts) {
  const pages = ['README.md', ...filesUnder(join(build.root, 'docs'), /\.md$/).map((path) => `docs/${path}`)];
  const manual = pages.map((path) => read(build.root, path)).join('\n');
  const words = new Set([...manual.match(/--[\w-]+/g), ...manual.match(/\w+/g)]);
  const hidden = facts.flatMap((fact) => fact.match(/.* (?=is hidden$)/) ?? []);
  const unshown = hidden.filter((flag) => !words.has(flag.trim().split(' ').at(-1)));
  // A type that holds a scenario has every one of its keys, which have a list of their own.
  const isScenarioKey = (fact) => /^type .*\.scenario\.|^type Scenario\w*\.\w+\./.test(fact);
  const isShown = {
    commands: (fact) => !fact.endsWith(' is hidden') && !unshown.some((flag) => fact.startsWith(flag)),
    // The manual gives some by their ending alone.
    variables: (fact) => words.has(fact) || /^CELLHAUL_(NATS|REDIS)_/.test(fact),
    exports: (fact) =>
      !isScenarioKey(fact) &&
      (fact.match(/^type \S+/)?.[0].match(/(?<=\.)\w+/g) ?? []).every((key) => words.has(key)),
  };
  return facts.filter(isShown[kind] ?? Boolean);
}

async function names(out) {
  for (const [kind, factsOf] of Object.entries(NAMES)) {
    const facts = shown(kind, [...new Set(await inSandbox((box) => factsOf(box, build)))]);
    const known = new Set(earlier('names', `${kind}.txt`).join('').split('\n'));
    // `a.b` says that there is an `a`.
    const isImplied = (fact) =>
      facts.some((other) => other.startsWith(fact) && /[ .[(]/.test(other[fact.length] ?? ''));
    const lines = facts.filter((fact) => !known.has(fact) && !isImplied(fact)).sort();
    write(join(out, `${kind}.txt`), lines.map((line) => `${line}\n`).join(''));
  }
}

async function examples(out) {
  const deploy = join(build.root, 'deploy');
  // The ns-3 driver takes minutes to build, and the testbed's others need hardware or ffmpeg.
  const paths = filesUnder(deploy, /^(scenarios|figures|python|examples\/(kit|testbed))\/[\w.-]+$/).filter(
    (path) => /\.(yaml|mjs|py)$|\/signal\.json$/.test(path),
  );
  const changed = paths.filter((path) => earlier('examples', path).at(-1) !== read(deploy, path));
  const namesChanged = (path) => changed.some((other) => read(deploy, path).includes(basename(other)));
  const kept = paths.filter((path) => changed.includes(path) || (SCENARIO.test(path) && namesChanged(path)));
  for (const path of kept) write(join(out, path), read(deploy, path));
  // Ours, beside the release's own.
  write(join(out, 'scenarios/default.yaml'), '{}\n');
  if (earlier('examples', 'scenarios/busy.yaml').length === 0)
    write(join(out, 'scenarios/busy.yaml'), read(fixture('busy.yaml')));

  const [runs, sweeps] = [{}, {}];
  for (const path of filesUnder(out, SCENARIO)) {
    const scenario = parse(read(out, path));
    if (scenario.testbed) continue;
    const slots = scenario.events || scenario.placement?.everySlots ? EVENTFUL_SLOTS : PLAIN_SLOTS;
    runs[path] = await inSandbox(async (box) => {
      const file = join(userProject(box, build, [deploy, out]), path);
      const { stdout } = await box.cli(
        ['up', file, ...modeOf(scenario), `--slots=${slots}`, '--json'],
        build,
      );
      return untimed(JSON.parse(stdout));
    });
  }
  for (const path of filesUnder(out, /^figures\/./))
    sweeps[path] = await inSandbox((box) => sweepFacts(box, build, join(out, path)));
  write(join(out, 'results.json'), { runs, sweeps });
}

/** The agents' files. Their folder is the only one in a sandbox that holds a cache.json. */
function keepState(box, out) {
  for (const path of filesUnder(box.folder, /\/cache\.json$|\/contents-v\d+\/./))
    if (statSync(join(box.folder, path)).isFile()) cpSync(join(box.folder, path), join(out, 'state', path));
}

const accepts = async (box, value) =>
  (await box.cli(['init', '--schema'], build)).stdout.includes(`"${value}"`);
const offers = async (box, command) => (await box.cli(['--help'], build)).stdout.includes(`\n  ${command} `);

/** A deployment that has learnt, planned again and changed its policy, and whose scheduler then crashed. */
async function learntNetwork(box, out) {
  const isAdaptive = await accepts(box, 'adaptive');
  const scenario = {
    ...PAPER,
    ...SMALL,
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 10 },
    demand: { contents: 100 },
    ...(isAdaptive && { placement: { policy: 'adaptive' } }),
  };
  const requests = LEARNT_SLOTS * scenario.users.count;
  const site = await openSite(box, build, scenario);
  const provider = site.start('provider');
  const scheduler = site.start('scheduler', '--lockstep', `--slots=${LEARNT_SLOTS}`);
  const agents = site.startAgents();
  await site.until('every request is learnt', () => site.services.provider?.requests === requests);
  const unlearnt = await site.manifests();
  const { version } = await site.json('replan');
  await site.until('every agent has answered', () =>
    site.cells.every((cell) => site.caches()[cell]?.plan.version === version),
  );
  await site.json('policy', 'max-sinr');
  const bookmark = `bookmark:${site.services.scheduler.name}`;
  await site.until(
    'the policy is stored',
    async () => (await site.hash(bookmark)).state?.policy === 'max-sinr',
  );
  const { cells } = await site.json('status');
  const [caches, whileRunning] = [site.caches(), await dumpRedis(site.redis)];
  scheduler.child.kill('SIGKILL');
  await scheduler.ended;
  await site.stop(provider, agents);
  const redis = { ...whileRunning, ...(await dumpRedis(site.redis)) };
  write(join(out, 'servers.json'), { redis, streams: await dumpStreams(site.nats) });
  const held = cells.map(({ id, planVersion, desired, held }) => ({ id, planVersion, desired, held }));
  write(join(out, 'said.json'), {
    scenario,
    slots: LEARNT_SLOTS,
    requests,
    bookmark,
    held,
    caches,
    unlearnt,
  });
  keepState(box, out);
}

/** A testbed with full caches and, where the release has them, a pin and a retired cell. */
async function filledTestbed(box, out) {
  const contents = ['a.txt', 'b.txt', 'c.txt'];
  for (const content of contents) write(join(out, 'content', content), `This is ${content}.\n`.repeat(20));
  cpSync(join(out, 'content'), join(box.folder, 'content'), { recursive: true });
  const cells = { grid: { rows: 1, columns: 2 }, cacheItems: contents.length, backhaulMbps: 100 };
  const scenario = { ...PAPER, cells, testbed: { folder: 'content', port: 0 } };
  const site = await openSite(box, build, scenario);
  const daemons = [site.start('provider'), site.start('scheduler'), site.startAgents()];
  await site.until('every cell holds every content', () =>
    site.cells.every((cell) => site.caches()[cell]?.held.length === contents.length),
  );
  if (await offers(box, 'pin')) await site.json('pin', contents[0]);
  if (await offers(box, 'retire')) await site.json('retire', site.cells[1]);
  const { plan } = await site.hash('desired');
  await site.until('the plan is taken', () => site.caches()[site.cells[0]].plan.version === plan.version);
  const caches = { [site.cells[0]]: site.caches()[site.cells[0]] };
  await site.stop(...daemons);
  write(join(out, 'servers.json'), { redis: await dumpRedis(site.redis) });
  write(join(out, 'said.json'), { scenario, caches });
  keepState(box, out);
}

/** A deployment that stopped with files and players under way, and how the release itself went on from there. */
async function waitingTraffic(out, key) {
  const scenario = {
    ...PAPER,
    cells: { grid: { rows: 1, columns: 2 }, cacheItems: 0, backhaulMbps: 8 },
    users: { count: 4, classes: CLASSES },
    demand: { contents: 10 },
  };
  const redis = await inSandbox(async (box) => {
    const site = await openSite(box, build, scenario);
    const { scheduler, others } = startTraffic(site, key, `--slots=${TRAFFIC_SLOTS}`);
    await site.until('the last slot is told', () => site.experiences.at(-1)?.slot === TRAFFIC_SLOTS - 1);
    await site.until('the last slot is stored', async () => {
      const { state: mark } = await site.hash(`bookmark:${site.services.scheduler?.name}`);
      return mark?.slot >= TRAFFIC_SLOTS - 1;
    });
    scheduler.child.kill('SIGKILL');
    await scheduler.ended;
    await site.stop(...others);
    return dumpRedis(site.redis);
  });
  const next = await inSandbox(async (box) =>
    resumeTraffic(await openSite(box, build, scenario), key, redis),
  );
  write(join(out, 'servers.json'), { redis });
  write(join(out, 'said.json'), { scenario, next });
}

async function stored(out) {
  await inSandbox((box) => learntNetwork(box, join(out, 'network')));
  await inSandbox((box) => filledTestbed(box, join(out, 'testbed')));
  if (await inSandbox((box) => offers(box, 'traffic')))
    for (const key of TRAFFIC_KEYS) await waitingTraffic(join(out, key), key);
}

function recording(out) {
  mkdirSync(out, { recursive: true });
  const file = join(out, 'run.rec');
  return inSandbox(async (box) => {
    const scenario = parse(read(fixture('recorded.yaml')));
    // A run with bands has the most to record.
    if (await accepts(box, 'coordinated'))
      Object.assign(scenario, {
        radio: { preset: 'lte' },
        delivery: { ...scenario.delivery, policy: 'coordinated' },
      });
    if (await offers(box, 'traffic')) scenario.users.classes = { ...CLASSES, saturated: {} };
    const up = ['up', box.file('recorded.json', scenario), '--embedded', '--slots=14', '--record', file];
    write(join(out, 'result.json'), await box.json(up, build));
    await box.json(['replay', file, '--csv', join(out, 'csv')], build);
  });
}

for (const part of asked.length > 0 ? asked : Object.keys(PARTS)) {
  const out = join(KEPT, name, part);
  console.error(`Keeping ${out}`);
  rmSync(out, { recursive: true, force: true });
  await PARTS[part](out);
}
