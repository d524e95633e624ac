import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { until } from '../support/sandbox.js';
import { TODAY } from './releases.js';

/** The paper's radio, in words that every release knows. */
export const PAPER = { radio: { interferenceFactor: 0.03 } };

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const read = (...path) => readFileSync(join(...path), 'utf8');
export const filesUnder = (folder, pattern) =>
  readdirSync(folder, { recursive: true }).filter((path) => pattern.test(path));

/** The environment in which Node runs one of preload/ ahead of the program. */
export const preload = (name) => ({
  NODE_OPTIONS: `--import=${new URL(`preload/${name}.js`, import.meta.url)}`,
});

export const protoOf = ({ root }) =>
  protobuf.loadSync(filesUnder(join(root, 'proto'), /\.proto$/).map((path) => join(root, 'proto', path)));

/** What a run's JSON has that does not depend on the machine's speed. */
export function untimed(result) {
  return Object.fromEntries(Object.entries(result).filter(([key]) => !key.endsWith('Ms')));
}

/**
 * The first release's mean was over the served, and it claimed a `boundGap` for slots without a proof. Where there
 * are any, today's must be larger.
 */
export function comparable({ geomeanMbps, ...released }, { unprovenSlots }) {
  const boundGap =
    unprovenSlots === 0 ? released.boundGap : expect.toSatisfy((gap) => gap > released.boundGap);
  return { ...released, servedGeomeanMbps: geomeanMbps, boundGap };
}

/** The changelog has the upgrade step for each. */
const CHANGED = [
  'cellhaul solve --policy defaults to "priced"',
  'scenario.placement.policy defaults to priced',
  'scenario.delivery.policy defaults to priced',
];

/** Every path into a JSON value. An array's items share one. */
export function keyPaths(value, path) {
  if (typeof value !== 'object' || value === null) return [path];
  const step = (key) => (Array.isArray(value) ? `${path}[]` : `${path}.${key}`);
  return [path, ...Object.entries(value).flatMap(([key, inner]) => keyPaths(inner, step(key)))];
}

/** `factsOf` describes a build in strings. Today's may have more than the release, and no fewer. */
export async function expectNothingGone(release, factsOf) {
  const [released, today] = await Promise.all([release, TODAY].map(async (b) => new Set(await factsOf(b))));
  expect(released.size, 'facts found in the release').toBeGreaterThan(0);
  const gone = [...released].filter((fact) => !today.has(fact) && !CHANGED.includes(fact));
  expect(gone, `in release ${release.name}, and gone today`).toEqual([]);
}

/** A user's project: the release's deploy/ folder, with `installed` as its cellhaul package. */
export function userProject(box, release, installed) {
  const folder = join(box.folder, `project-${installed.name}`);
  cpSync(join(release.root, 'deploy'), folder, { recursive: true });
  // Small made-up tables stand in for the data sets that some scenarios name.
  cpSync(fixture('data'), join(folder, 'scenarios'), { recursive: true });
  // The changelog's upgrade steps.
  for (const path of installed === TODAY ? filesUnder(folder, /^(scenarios|examples)\/.*\.yaml$/) : []) {
    const scenario = parse(read(folder, path));
    if (scenario.demand?.file) scenario.demand.loop = true;
    writeFileSync(
      join(folder, path),
      JSON.stringify({ ...scenario, radio: { preset: 'paper', ...scenario.radio } }),
    );
  }
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(installed.root, join(folder, 'node_modules/cellhaul'));
  const dependencies = Object.keys(JSON.parse(read(release.root, 'package.json')).dependencies);
  for (const name of new Set([...dependencies, '@types/node'].map((name) => name.split('/')[0])))
    symlinkSync(join(release.root, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

/** Daemons on private servers, which any build may start. */
export async function deployment(box, scenario) {
  const servers = await box.servers();
  const env = { ...servers.env, CELLHAUL_SCENARIO: box.file('scenario.json', { ...PAPER, ...scenario }) };
  const { rows, columns } = scenario.cells.grid;
  const cells = Array.from({ length: rows * columns }, (_, i) => `sbs-${i}`);
  const start = ({ main }, ...args) => box.start(args, { main, env });
  return {
    servers,
    cells,
    start,
    startAgents: (build, ...args) => start(build, 'agent', ...cells.map((id) => `--cell=${id}`), ...args),
    json: ({ main }, ...args) => box.json(args, { main, env }),
    cli: ({ main }, ...args) => box.cli(args, { main, env }),
  };
}

/** The first match in what a daemon has printed. It fails at once if the daemon ends. */
export function printed(daemon, pattern) {
  return until(`a daemon prints ${pattern}`, () => {
    if (daemon.child.exitCode !== null) throw new Error(`a daemon ended: ${daemon.stderr}`);
    return pattern.exec(daemon.stdout + daemon.stderr)?.[0];
  });
}
