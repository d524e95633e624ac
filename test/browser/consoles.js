// Consoles and browsers for the tests and the benchmark.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { startConsole } from '../../dist/services/console/index.js';
import { ROOT, until } from '../support/harness.js';

export async function launchChromium() {
  const executablePath = spawnSync(join(ROOT, '.ci/find-browser'), { encoding: 'utf8' }).stdout.trim();
  if (!executablePath) throw new Error('no Chrome or Chromium; run `.ci/install-tools chromium`');
  return (await import('playwright-core')).chromium.launch({ executablePath });
}

/** `get` and `post` give the answer's JSON, with the HTTP status as `http` when it is not 200. */
export function apiAt(url) {
  const read = async (response) => ({
    ...(await response.json()),
    ...(!response.ok && { http: response.status }),
  });
  const headers = { 'content-type': 'application/json' };
  return {
    url,
    get: (path, query = {}) => fetch(`${url}/api/${path}?${new URLSearchParams(query)}`).then(read),
    post: (path, body = {}) =>
      fetch(`${url}/api/${path}`, { method: 'POST', headers, body: JSON.stringify(body) }).then(read),
  };
}

/** Starts a command on a free port, and gives its address once it has said it. */
export async function serving(box, args, options) {
  const handle = box.start([...args, '--port', '0'], options);
  const [url] = await until(`${args[0]} listens`, () => {
    if (handle.child.exitCode !== null) throw new Error(handle.stderr);
    return /http:\/\/[\d.]+:\d+/.exec(handle.stdout + handle.stderr);
  });
  return { ...apiAt(url), handle };
}

/** An embedded network, paused before its first slot, with a console in this process. */
export async function pausedNetwork(box, scenario, { token, ...options } = {}) {
  const { settings, inputs } = await loadScenario(scenario);
  const run = await box.network(scenario, {
    mode: 'embedded',
    lockstep: { paced: false, paused: true },
    ...options,
  });
  const [world, store] = [createWorld(settings, inputs), await run.deployment.openStore()];
  const { url } = box.own(
    await startConsole({ context: run.context, settings, world, store, port: 0, token }),
  );
  const step = (slots) => run.commands.send('scheduler', { step: slots }, 600_000);
  const api = apiAt(url);
  if (!token) await until('the console knows the plan', async () => (await api.get('state')).plan);
  return { ...api, run, step };
}
