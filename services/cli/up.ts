import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { InputError } from '../../lib/errors.js';
import type { HttpServer } from '../../lib/runtime/http/server.js';
import { counted, printable, quoted } from '../../lib/runtime/text/phrases.js';
import { TESTBED_TIMING } from '../../lib/limits.js';
import { within } from '../../lib/runtime/clock.js';
import { AccessLog, checkAccessLog } from '../../lib/testbed/access-log.js';
import type { Scenario } from '../../lib/scenario/load.js';
import { keyDigests } from '../../lib/scenario/key-digests.js';
import { createWorld } from '../../lib/model/world/index.js';
import { checkExternalAgents } from '../launcher/external-agents.js';
import { cellsPerProcess } from '../launcher/image/daemons.js';
import { findServer, INSTALL_HINT } from '../launcher/private-servers.js';
import { needsNats, Run, type RunOptions } from '../launcher/run.js';
import type { Scorecard } from '../../lib/figures/expect/scorecard.js';
import type { NetworkFlags } from './flags.js';
import { flaggedScenario, type ScenarioFlags } from './flagged-scenario.js';
import type { LoadResult } from '../load/load.js';
import { reportVerdicts, verdict } from './verdicts.js';
import { faultReasons } from '../../lib/protocol/health.js';
import { LiveLine } from './live-line.js';
import { stopSignal } from './signals.js';
import { formatLoad, formatSummary } from './summary.js';

export interface UpFlags extends NetworkFlags, ScenarioFlags {
  slots?: number;
  embedded?: boolean;
  lockstep?: boolean;
  agentsPerProcess?: number;
  externalAgent?: string[];
  standbys?: number;
  record?: string;
  junit?: string;
  accessLog?: string;
  console?: number;
  paused?: boolean;
  json?: boolean;
}

function chooseMode(flags: UpFlags, scenario: Scenario, line: LiveLine): RunOptions['mode'] {
  if (flags.embedded) return 'embedded';
  const missing = (['nats', 'redis'] as const).filter((name) => !findServer(name));
  const needsServers = flags.externalAgent || needsNats(scenario) || scenario.settings.testbed;
  if (flags.nats || flags.redis || missing.length === 0 || needsServers) return 'processes';
  const names = missing.map((name) => `${name}-server`).join(' or ');
  line.print(`No ${names} on PATH, so the network runs embedded in this process.\n`);
  line.print(`For separate processes on real servers, install them: ${INSTALL_HINT}.\n`);
  return 'embedded';
}

/** Every process hears of every request, so with more processes than cores the load would measure the host. */
function packedForLoad({ cellIds: { length } }: Scenario): number {
  return Math.max(cellsPerProcess(length), Math.ceil(length / availableParallelism()));
}

function describeStart(run: Run, { settings }: Scenario, flags: UpFlags): string {
  const where = (name: string, url?: string): string => (url ? `your ${name}` : `a private ${name}`);
  const how =
    run.deployment.mode === 'embedded'
      ? 'embedded'
      : `as separate processes on ${where('NATS', flags.nats)} and ${where('Redis', flags.redis)}`;
  const users = settings.testbed && !flags.load ? 'their users' : counted(run.world.userCount, 'user');
  const wait = settings.radio.driver ? 'Slot 0 waits for the radio driver to start. ' : '';
  return `Starting ${counted(run.world.cells.length, 'cell')} and ${users} ${how}. ${wait}Ctrl-C stops.\n`;
}

/** A password is only in the file. */
function describeExternalAgents({ externalAgents }: Run): string[] {
  return [...(externalAgents?.access ?? [])].map(
    ([cell, { variables, file }]) =>
      `Slot 0 waits for your agent of cell ${quoted(cell)} in zone ${quoted(variables.CELLHAUL_ZONE)}, on network ${quoted(variables.CELLHAUL_NETWORK)} at ${printable(variables.CELLHAUL_NATS)}.\n` +
      `Start it with the variables, and any credentials, in ${file}\n`,
  );
}

async function serveConsole(run: Run, { settings, inputs }: Scenario, port: number): Promise<HttpServer> {
  const { startConsole } = await import('../console/index.js');
  const [world, store] = [createWorld(settings, inputs), await run.openStore()];
  const context = { ...run.context, scenario: keyDigests({ settings, inputs }) };
  return startConsole({ context, settings, world, store, port });
}

/** A download that has just ended is in an outcome that is still to come. */
async function hearLastDownloads(run: Run, slotMs: number): Promise<void> {
  // The next slot may open before the cell has closed the download's record.
  const dueSlot = Math.max(run.observer.openedSlot + 1, run.scorecard.slots) + 1;
  const awaited = new Set(run.directory.live('agent').map(({ name }) => name));
  const heard = new Promise<void>((resolve) =>
    run.slots.add(({ slot, outcomes }) => {
      if (slot < dueSlot) return;
      for (const { cell } of outcomes) awaited.delete(cell);
      if (awaited.size === 0) resolve();
    }),
  );
  if (run.scorecard.slots > 0)
    await within(
      run.context.clock,
      // A slot with downloads is counted only once the next has begun.
      TESTBED_TIMING.lastOutcomesMs + slotMs,
      Promise.race([heard, run.ended.catch(() => {})]),
    );
}

/** Shows an overload while it lasts. Returns what gives the schedulers' last word on it. */
function watchOverload(run: Run, line: LiveLine): () => string | undefined {
  let last: string | undefined;
  run.directory.changes.add(({ role }) => {
    if (role !== 'scheduler') return;
    const reasons = faultReasons(run.directory.live('scheduler')).filter(({ kind }) => kind === 'overload');
    if (reasons.length > 0) {
      last = reasons.map(({ text }) => text).join(' ');
      if (!line.overloaded) line.print(`Warning: ${last}\n`);
    }
    line.overloaded = reasons.length > 0;
  });
  return () => last;
}

async function runToEnd(
  scenario: Scenario,
  flags: UpFlags,
): Promise<{ scorecard: Scorecard; overload?: string; load?: LoadResult }> {
  const stopped = stopSignal();
  const line = new LiveLine(flags.slots, flags.load ? 'clients' : 'network');
  for (const warning of scenario.warnings) line.print(`Warning: ${warning}\n`);
  const { lockstep, paused = false, slots } = flags;
  if (flags.accessLog) checkAccessLog(flags.accessLog, scenario.settings);
  checkExternalAgents('--external-agent', flags.externalAgent ?? [], scenario);
  let page: HttpServer | undefined;
  const run = await Run.start(scenario, {
    mode: chooseMode(flags, scenario, line),
    network: flags.network,
    slots,
    lockstep: lockstep || paused ? { paced: !lockstep && slots === undefined, paused } : undefined,
    natsUrl: flags.nats,
    redisUrl: flags.redis,
    agentsPerProcess: flags.agentsPerProcess ?? (flags.load ? packedForLoad(scenario) : undefined),
    externalAgents: flags.externalAgent,
    standbys: flags.standbys,
    record: flags.record,
    logLevel: flags.logLevel,
    writeLog: (text) => line.print(text),
    async prepare(prepared) {
      const { accessLog } = flags;
      // It ends with the run's bus.
      if (accessLog) prepared.starting.add(() => new AccessLog(prepared.context, accessLog).start());
      if (flags.console !== undefined) page = await serveConsole(prepared, scenario, flags.console);
    },
  });
  if (!flags.load) run.slots.add((_record, counted) => line.add(counted));
  run.onLogSpent((warning) => line.print(`Warning: ${warning}\n`));
  const overload = watchOverload(run, line);
  line.print(describeStart(run, scenario, flags));
  for (const text of describeExternalAgents(run)) line.print(text);
  if (page) line.print(`Console: ${page.url}\n`);
  let load: LoadResult | undefined;
  try {
    const over = Promise.race([run.ended, stopped]);
    if (flags.load)
      load = await (await import('./up-load.js')).loadUntil(over, run, scenario, (slot) => line.add(slot));
    else await over;
    if (scenario.settings.testbed) await hearLastDownloads(run, scenario.settings.slotMs);
  } finally {
    await Promise.all([page?.close(), run.close()]).finally(() => line.close());
  }
  return { scorecard: run.scorecard, overload: overload(), load };
}

export async function up(scenarioFile: string | undefined, flags: UpFlags): Promise<void> {
  const named = new Map<string, string>();
  for (const [flag, file] of Object.entries({
    '--junit': flags.junit,
    '--record': flags.record,
    '--access-log': flags.accessLog,
  })) {
    if (!file) continue;
    const other = named.get(resolve(file));
    if (other) throw new InputError(`${other} and ${flag} name the same file. Give each its own.`);
    named.set(resolve(file), flag);
  }
  await reportVerdicts(scenarioFile ?? 'cellhaul', flags.junit, async () => {
    const { scorecard, overload, load } = await runToEnd(
      await flaggedScenario(scenarioFile, flags, 0),
      flags,
    );
    const result = { ...scorecard.result(), overload, load };
    console.log(flags.json ? JSON.stringify(result) : formatSummary(result));
    if (load && !flags.json) console.log(`\n${formatLoad(load, result)}`);
    return { scorecard, verdicts: load && [verdict('the clients get the right bytes', load.failure)] };
  });
}
