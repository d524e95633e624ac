// The flags that several commands share.
import { InvalidArgumentError, Option, type Command } from 'commander';
import { LOG_LEVELS, type LogLevel } from '../../lib/runtime/log.js';
import { repeated, wholeNumber } from './arguments.js';

export interface NetworkFlags {
  nats?: string;
  redis?: string;
  network: string;
  logLevel: LogLevel;
}

export interface DaemonFlags extends NetworkFlags {
  scenario?: string;
  seed?: number;
  port?: number;
  host?: string;
}

export const LOCAL_NATS = 'nats://127.0.0.1:4222';
export const LOCAL_REDIS = 'redis://127.0.0.1:6379';

function networkName(text: string): string {
  // The name is part of a JetStream stream's, which is part of a file's.
  if (text.length > 0 && Buffer.byteLength(text) <= 64) return text;
  throw new InvalidArgumentError('Give a name of 1 to 64 bytes.');
}

export function networkOption(): Option {
  const option = new Option('--network <name>', 'keeps networks apart on shared servers');
  return option.env('CELLHAUL_NETWORK').default('default').argParser(networkName);
}

export function withNetworkFlags(command: Command, logLevel: LogLevel): Command {
  return command
    .addOption(new Option('--nats <url>', 'NATS server, or several joined by commas').env('CELLHAUL_NATS'))
    .addOption(
      new Option('--redis <url>', 'Redis server, or redis+sentinel://HOSTS/MASTER').env('CELLHAUL_REDIS'),
    )
    .addOption(networkOption())
    .addOption(
      new Option('--log-level <level>').env('CELLHAUL_LOG_LEVEL').choices(LOG_LEVELS).default(logLevel),
    );
}

export function setOption(): Option {
  return new Option('--set <key=value>', 'change a scenario key; may be repeated').argParser(repeated);
}

export function seedOption(): Option {
  return new Option('--seed <number>', "replaces the scenario's seed").argParser(wholeNumber(0, 2 ** 32 - 1));
}

export function hostOption(): Option {
  const meaning = 'the address to listen on (default: 127.0.0.1); any but loopback needs CELLHAUL_TOKEN';
  return new Option('--host <address>', meaning).env('CELLHAUL_HOST');
}

export function withDaemonFlags(command: Command, serves = '/healthz, /readyz and /metrics'): Command {
  const port = new Option('--port <port>', `serve ${serves} here; 0 for any free port`);
  // An empty variable counts as unset, as it does for the servers.
  port.argParser((text) => (text === '' ? undefined : wholeNumber(0, 65_535)(text)));
  return withNetworkFlags(command, 'info')
    .addOption(new Option('--scenario <file>', 'default: the built-in one').env('CELLHAUL_SCENARIO'))
    .addOption(seedOption())
    .addOption(port.env('CELLHAUL_PORT'))
    .addOption(hostOption());
}

/** Flags by which `up` runs its daemons; not for users. */
export function internal(flags: string): Option {
  return new Option(flags).hideHelp();
}

export function extraCellOption(): Option {
  const meaning = 'a cell that will join later; repeat it for more';
  return new Option('--extra-cell <id>', meaning).argParser(repeated);
}
