import { homedir } from 'node:os';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../../../lib/errors.js';
import { TIMING } from '../../../lib/limits.js';
import type { Context } from '../../../lib/protocol/service.js';
import { wallClock } from '../../../lib/runtime/clock.js';
import { gatheringClock } from '../../../lib/runtime/gathering-clock.js';
import { addTestbedFlags } from '../../../lib/testbed/options.js';
import type { Radio } from '../../agent/radio.js';
import type { TestbedFlags } from '../../agent/testbed/index.js';
import { repeated, wholeNumber } from '../arguments.js';
import { internal, withDaemonFlags, type DaemonFlags } from '../flags.js';

interface Flags extends DaemonFlags, TestbedFlags {
  cell: string[];
  stateDir?: string;
  presenceMs?: number;
  lockstep?: boolean;
}

async function run(flags: Flags): Promise<void> {
  const { runDaemon } = await import('../daemon.js');
  const { Agent } = await import('../../agent/agent.js');
  const { CacheFile } = await import('../../agent/cache-file.js');
  const { emulatedRadios } = await import('../../agent/radio.js');
  const stateDir =
    flags.stateDir ?? join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'cellhaul');
  await runDaemon('agent', flags, async ({ settings, world, context: usualContext, own }) => {
    const context = (fields?: object): Context => ({ ...usualContext(fields), presenceMs: flags.presenceMs });
    const testbed = settings.testbed && (await import('../../agent/testbed/index.js'));
    const unknown = flags.cell.find((id) => world.cellIndex(id) < 0);
    if (unknown !== undefined && !testbed?.driverOf(settings, flags)) {
      const known = world.cells.slice(0, 5).map(({ id }) => id);
      const source = flags.scenario ?? 'the built-in scenario';
      throw new InputError(
        `--cell: ${source} has no cell "${unknown}". Its cells begin ${known.join(', ')}.` +
          (testbed ? ' Other cells can join with a radio driver.' : ''),
      );
    }
    if (testbed) {
      const shell = { settings, world, context, own };
      return testbed.startCells(shell, [...new Set(flags.cell)], { ...flags, stateDir });
    }
    const indexes = [...new Set(flags.cell)].map((id) => world.cellIndex(id));
    const startAgents = (radioOf: (cell: number) => Radio): void => {
      const beatClock =
        indexes.length > 1 ? gatheringClock(wallClock, TIMING.packedPresenceStepMs) : undefined;
      for (const index of indexes) {
        const [cell, radio] = [world.cells[index], radioOf(index)];
        const cellContext = { ...context({ cell: cell.id }), beatClock };
        const storage = new CacheFile(stateDir, flags.network, cell.id, cellContext.log);
        const [{ contentBytes }, { lockstep }] = [world, flags];
        own(new Agent(cellContext, { settings, cell, radio, contentBytes, world, storage, lockstep }));
      }
    };
    if (settings.radio.driver) {
      const missing = world.cells.find(({ id }) => !flags.cell.includes(id));
      if (missing)
        throw new InputError(
          `radio.driver serves all cells from one agent process. Add --cell ${missing.id}, and any others.`,
        );
      const { DrivenRadios } = await import('../../agent/driver/driven-radios.js');
      return own(new DrivenRadios(context(), settings, world, startAgents));
    }
    world.focus(indexes);
    startAgents(emulatedRadios(world));
  });
}

export function register(program: Command): void {
  const command = withDaemonFlags(
    program.command('agent').description('run the agent of one cell, or of several'),
  )
    .requiredOption('--cell <id>', 'the cell to serve; repeat it to pack several into this process', repeated)
    .addOption(
      new Option(
        '--state-dir <folder>',
        'where the cache outlives the process (default: ~/.local/state/cellhaul)',
      ).env('CELLHAUL_STATE_DIR'),
    )
    .addOption(
      new Option('--presence-ms <ms>', `the time between presence messages (default: ${TIMING.presenceMs})`)
        .env('CELLHAUL_PRESENCE_MS')
        .argParser(wholeNumber(TIMING.presenceMs, TIMING.longestPresenceMs)),
    )
    .addOption(internal('--lockstep').env('CELLHAUL_LOCKSTEP'));
  addTestbedFlags(command, {
    '--listen <host:port>':
      'where to serve clients (default: 127.0.0.1 and a free port); packed cells count up from the port',
    '--advertise <host>': 'the host, host:port or URL at which clients reach --listen',
    '--origin <url>': 'the provider to fetch from (default: the address that the leading one gives)',
    '--driver <command>': "a radio driver to run, instead of the scenario's",
    '--driver-socket <path>': "a radio driver's socket, instead of the scenario's driver",
    '--driver-trace <file>': "a radio trace to replay, instead of the scenario's driver",
  }).action(run);
}
