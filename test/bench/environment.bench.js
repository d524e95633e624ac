// What a reset costs against a step, and a step from Python against one from the library.
import '../support/refuse-stale.js';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { createEnvironment } from '../../dist/services/launcher/index.js';
import { ROOT } from '../support/harness.js';
import { aim, LONG, printTable } from './report.js';

const [MOST_RESET_STEPS, MOST_PYTHON_RATIO] = [20, 2];
const [EPISODES, WARM_UP_EPISODES, SLOTS, ROUNDS] = [14, 4, 20, LONG ? 2 : 1];
const SCENARIO = join(ROOT, 'test/fixtures/paper-radio.json');

const PYTHON = `
import json, sys, time
from cellhaul_env import CellhaulEnv

def timed(call, *args, **named):
    start = time.perf_counter()
    call(*args, **named)
    return (time.perf_counter() - start) * 1000

with CellhaulEnv(${JSON.stringify(SCENARIO)}, slots=${SLOTS}) as env:
    print(json.dumps([
        {"resetMs": timed(env.reset, seed=seed), "stepMs": sum(timed(env.step, action) for action in actions) / ${SLOTS}}
        for seed, actions in enumerate(json.load(sys.stdin))
    ]))
`;

function fastestLink({ cells, users }) {
  const best = users.map(({ links }) => links.reduce((a, b) => (b.mbpsPerRb > a.mbpsPerRb ? b : a)).cell);
  return cells.flatMap(({ id: cell, resourceBlocks }) => {
    const own = users.filter((_, user) => best[user] === cell).slice(0, resourceBlocks);
    return own.map(({ id }) => ({ user: id, cell, resourceBlocks: Math.floor(resourceBlocks / own.length) }));
  });
}

async function timed(call) {
  const startMs = performance.now();
  const { observation } = await call();
  return { observation, ms: performance.now() - startMs };
}

/** Every episode has a new seed. Choosing the actions is not timed. */
async function fromLibrary(act) {
  const env = await createEnvironment({ scenario: SCENARIO, slots: SLOTS });
  const episodes = [];
  for (let seed = 0; seed < EPISODES; seed++) {
    let last = await timed(() => env.reset({ seed }));
    const episode = { resetMs: last.ms, stepMs: 0, actions: [] };
    while (episode.actions.length < SLOTS) {
      episode.actions.push(act(last.observation));
      last = await timed(() => env.step(episode.actions.at(-1)));
      episode.stepMs += last.ms / SLOTS;
    }
    episodes.push(episode);
  }
  await env.dispose();
  return episodes;
}

function fromPython(episodes) {
  const input = JSON.stringify(episodes.map(({ actions }) => actions));
  const env = { ...process.env, PYTHONPATH: 'deploy/python' };
  return JSON.parse(execFileSync('python3', ['-B', '-c', PYTHON], { input, env }));
}

function median(rounds, key) {
  const values = rounds.flatMap((episodes) =>
    episodes.slice(WARM_UP_EPISODES).map((episode) => episode[key]),
  );
  return values.sort((a, b) => a - b)[values.length >> 1];
}

const rows = [['actions', 'reset ms', 'step ms', "Python's step ms"]];
for (const [name, act] of [
  ['priced decides', () => null],
  ['the agent decides', fastestLink],
]) {
  const [library, python] = [[], []];
  while (library.length < ROUNDS) {
    library.push(await fromLibrary(act));
    python.push(fromPython(library.at(-1)));
  }
  const [resetMs, stepMs, pythonMs] = [
    median(library, 'resetMs'),
    median(library, 'stepMs'),
    median(python, 'stepMs'),
  ];
  rows.push([name, resetMs, stepMs, pythonMs]);
  aim(`${name}: a reset, in steps`, resetMs / stepMs, { atMost: MOST_RESET_STEPS });
  aim(`${name}: Python's step over the library's`, pythonMs / stepMs, { atMost: MOST_PYTHON_RATIO });
}
printTable(rows);
