// Shared by the integration tests and the benchmarks. It drives the built product in dist/.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { NatsBus } from '../../dist/lib/runtime/bus/nats-bus.js';
import { Totals } from '../../dist/lib/figures/totals.js';
import { wallClock } from '../../dist/lib/runtime/clock.js';
import { silentLog } from '../../dist/lib/runtime/log.js';
import { parseServer } from '../../dist/lib/runtime/servers.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { RedisStore } from '../../dist/lib/runtime/store/redis-store.js';
import { Reaper } from '../../dist/lib/runtime/reaper.js';
import { startPrivateServer } from '../../dist/services/launcher/private-servers.js';
import { Run } from '../../dist/services/launcher/run.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/services/cli/main.js');

/** A network small enough to start quickly, with plans that take milliseconds. */
export const SMALL = {
  cells: { grid: { rows: 2, columns: 2 }, cacheItems: 20 },
  users: { count: 24, locations: 2 },
  demand: { contents: 200 },
};

/** Resolves with the condition's first truthy value. */
export async function until(what, condition, timeoutMs = 60_000) {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadlineMs) throw new Error(`timed out waiting until ${what}`);
    await delay(10);
  }
}

export function figuresOf(slots) {
  const totals = new Totals();
  for (const { counts } of slots) totals.add(counts);
  return totals.figures();
}

/** Owns whatever a test starts, and a scratch folder; `close` ends and removes all of it. */
export class Sandbox {
  folder = mkdtempSync(join(tmpdir(), 'cellhaul-test-'));
  reaper = new Reaper(this.folder);
  #closers = [];

  own(resource) {
    this.#closers.push(() => resource.close());
    return resource;
  }

  file(name, content) {
    const path = join(this.folder, name);
    writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
    return path;
  }

  /** Starts a program. `stdout` and `stderr` grow as it runs, and `ended` gives its exit code. */
  spawn(program, args, { env, cwd = this.folder } = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CELLHAUL_'));
    const homes = { XDG_STATE_HOME: this.folder, XDG_CACHE_HOME: this.folder };
    const child = spawn(program, args, { cwd, env: { ...Object.fromEntries(inherited), ...homes, ...env } });
    if (child.pid) this.reaper.input.write(`${child.pid}\n`);
    child.once('exit', () => this.reaper.forget(child.pid));
    const handle = { child, stdout: '', stderr: '', ended: once(child, 'close').then(([code]) => code) };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (handle[name] += data));
    return handle;
  }

  /** Starts `cellhaul`: today's, or the one at `main`. */
  start(args, { main = MAIN, ...options } = {}) {
    return this.spawn(process.execPath, [main, ...args], options);
  }

  async finish(handle) {
    const code = await handle.ended;
    return { code, stdout: handle.stdout, stderr: handle.stderr };
  }

  cli(args, options) {
    return this.finish(this.start(args, options));
  }

  /** Runs a command with --json, which must succeed. */
  async json(args, options) {
    const { code, stdout, stderr } = await this.cli([...args, '--json'], options);
    if (code !== 0) throw new Error(`cellhaul ${args[0]} exited with ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  async servers() {
    const folder = mkdtempSync(join(this.folder, 'servers-'));
    const [nats, redis] = await Promise.all(
      ['nats', 'redis'].map((name) => startPrivateServer(name, folder, this.reaper)),
    );
    for (const { part } of [nats, redis]) this.own({ close: () => part.stop('SIGKILL') });
    return { nats, redis, env: { CELLHAUL_NATS: nats.url, CELLHAUL_REDIS: redis.url } };
  }

  /** A connected context, as a service is given one. */
  async context(server, network = 'default', log = silentLog) {
    const address = typeof server === 'string' ? parseServer('NATS', server) : server;
    const bus = this.own(new NatsBus(address, log, () => {}));
    await until('NATS is connected', () => bus.connected);
    return { network, instance: randomUUID(), bus, clock: wallClock, log, fail() {} };
  }

  async store(url) {
    const store = this.own(new RedisStore(parseServer('Redis', url), silentLog, () => {}));
    await until('Redis is connected', () => store.connections > 0);
    return store;
  }

  /** A whole network, by default on real servers. `seen` collects its slots and `logs` its log lines. */
  async network(scenario, options = {}) {
    const [seen, logs] = [[], []];
    const defaults = {
      mode: 'processes',
      network: 'default',
      logLevel: 'info',
      writeLog: (line) => logs.push(line),
    };
    const run = this.own(await Run.start(await loadScenario(scenario), { ...defaults, ...options }));
    run.slots.add((record, counted) => seen.push({ record, ...counted }));
    let failure;
    run.ended.catch((error) => (failure = error));
    const waitFor = (what, condition, timeoutMs) =>
      until(what, () => (failure ? Promise.reject(failure) : condition()), timeoutMs);
    /** The next `count` slots in a row that pass the test. */
    const nextSlots = (what, count, test = () => true) => {
      const from = seen.length;
      return waitFor(what, () => {
        for (let i = from, streak = 0; i < seen.length; i++) {
          streak = test(seen[i]) ? streak + 1 : 0;
          if (streak === count) return seen.slice(i + 1 - count, i + 1);
        }
      });
    };
    const healthy = ({ record, counts }) =>
      !counts.missed && record.outcomes.filter(({ fallback }) => !fallback).length === run.world.cells.length;
    return Object.assign(run, {
      seen,
      logs,
      waitFor,
      /** A line is written after its deed, so it may arrive after the deed has been seen. */
      logged: (text) => waitFor(`"${text}" is logged`, () => logs.some((line) => line.includes(text))),
      nextSlots,
      healthy,
      settled: () => nextSlots('every cell is granted', 3, healthy),
    });
  }

  async close() {
    for (const close of this.#closers.splice(0).reverse()) await close();
    await this.reaper.close();
  }
}
