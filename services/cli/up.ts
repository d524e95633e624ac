import { RunError } from '../../lib/errors.js';
import { findServer, INSTALL_HINT } from '../kit/private-servers.js';
import { Run, type RunOptions } from '../kit/run.js';
import type { NetworkFlags } from './flags.js';
import { LiveLine } from './live-line.js';
import { loadWithProgress } from './load-progress.js';
import { stopSignal } from './signals.js';
import { formatSummary } from './summary.js';

export interface UpFlags extends NetworkFlags {
  slots?: number;
  seed?: number;
  embedded?: boolean;
  lockstep?: boolean;
  agentsPerProcess?: number;
  standbys?: number;
  record?: string;
  json?: boolean;
}

function chooseMode(flags: UpFlags, line: LiveLine): RunOptions['mode'] {
  if (flags.embedded) return 'embedded';
  const missing = (['nats', 'redis'] as const).filter((name) => !findServer(name));
  if (flags.nats || flags.redis || missing.length === 0) return 'processes';
  const names = missing.map((name) => `${name}-server`).join(' or ');
  line.print(`No ${names} on PATH, so the network runs embedded in this process.\n`);
  line.print(`For separate processes on real servers, install them: ${INSTALL_HINT}.\n`);
  return 'embedded';
}

function describeStart(run: Run, flags: UpFlags): string {
  const where = (name: string, url?: string): string => (url ? `your ${name}` : `a private ${name}`);
  const how =
    run.deployment.mode === 'embedded'
      ? 'embedded'
      : `as separate processes on ${where('NATS', flags.nats)} and ${where('Redis', flags.redis)}`;
  return `Starting ${run.world.cells.length} cells and ${run.world.userCount} users ${how}. Ctrl-C stops.\n`;
}

export async function up(scenarioFile: string | undefined, flags: UpFlags): Promise<void> {
  const scenario = await loadWithProgress(scenarioFile, flags.seed === undefined ? {} : { seed: flags.seed });
  const stopped = stopSignal();
  const line = new LiveLine(flags.slots);
  for (const warning of scenario.warnings) line.print(`Warning: ${warning}\n`);
  const run = await Run.start(scenario, {
    mode: chooseMode(flags, line),
    network: flags.network,
    slots: flags.slots,
    lockstep: flags.lockstep ? { paced: false, paused: false } : undefined,
    natsUrl: flags.nats,
    redisUrl: flags.redis,
    agentsPerProcess: flags.agentsPerProcess,
    standbys: flags.standbys,
    record: flags.record,
    logLevel: flags.logLevel,
    writeLog: (text) => line.print(text),
  });
  let firstViolation: string | undefined;
  run.slots.add((_record, figures) => {
    line.add(figures);
    if (figures.violations.length > 0) firstViolation ??= `slot ${figures.slot}, ${figures.violations[0]}`;
  });
  line.print(describeStart(run, flags));
  try {
    await Promise.race([run.ended, stopped]);
  } finally {
    await run.close();
    line.close();
  }
  console.log(flags.json ? JSON.stringify(run.result()) : formatSummary(run.result()));
  if (firstViolation) throw new RunError(`constraints were broken, first in ${firstViolation}`);
}
