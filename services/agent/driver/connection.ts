// One life of a driver's process, or of a connection to its socket.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { connect } from 'node:net';
import type { Writable } from 'node:stream';
import { within } from '../../../lib/runtime/clock.js';
import { Program } from '../../../lib/runtime/program.js';
import type { Context } from '../../../lib/protocol/service.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { withoutSecrets } from '../../../lib/runtime/environment.js';
import { rateLimited } from '../../../lib/runtime/log.js';
import { readLines, type OnLine } from '../../../lib/runtime/text/lines.js';

export type DriverPlace = { socket: string } | { command: string; folder: string };
export type DriverContext = Pick<Context, 'clock' | 'log'>;

export interface Connection {
  output: Writable;
  /** Resolves with the cause. */
  ended: Promise<string>;
  end(signal: 'SIGTERM' | 'SIGKILL'): void;
  /** Closes our ends of its pipes, with no signal. */
  hangUp(): void;
}

const STOP_WAIT_MS = 1_000;
/** So many of its last lines on stderr go into the cause of its end. */
const LAST_LINES = 3;

/** `cell` is absent for a driver that serves them all. */
export function openDriver(
  context: DriverContext,
  place: DriverPlace,
  cell: string | undefined,
  onLine: OnLine,
): Connection {
  return 'socket' in place ? connectTo(place.socket, onLine) : run(place, cell, onLine, stderrLog(context));
}

export function sendLine({ output }: Connection, message: object): void {
  if (output.writable) output.write(`${JSON.stringify(message)}\n`);
}

export async function closeDriver({ clock }: DriverContext, connection: Connection): Promise<void> {
  connection.end('SIGTERM');
  await within(clock, STOP_WAIT_MS, connection.ended);
  connection.end('SIGKILL');
}

function connectTo(path: string, onLine: OnLine): Connection {
  const socket = connect({ path });
  readLines(socket, TESTBED_LIMITS.driverLineBytes, onLine);
  const ended = new Promise<string>((resolve) => {
    socket.on('error', (error) => resolve(error.message));
    socket.on('close', () => resolve(`${path} closed`));
  });
  return { output: socket, ended, end: () => socket.destroy(), hangUp: () => socket.destroy() };
}

function run(
  { command, folder }: { command: string; folder: string },
  cell: string | undefined,
  onLine: OnLine,
  logLine: (line: string) => void,
): Connection {
  const env = { ...withoutSecrets(process.env), CELLHAUL_CELL: cell };
  // If we are killed its pipes close, and it has the usual time to put its radio in order.
  const graceS = STOP_WAIT_MS / 1000;
  const program = new Program(['/bin/sh', '-c', command], { cwd: folder, env, stdin: 'pipe', graceS });
  const { stdin, stdout, stderr } = program.child as ChildProcessWithoutNullStreams;
  let lastLines: string[] = [];
  readLines(stdout, TESTBED_LIMITS.driverLineBytes, onLine);
  readLines(stderr, TESTBED_LIMITS.driverLineBytes, (line = '') => {
    lastLines = [...lastLines, line.slice(0, 500)].slice(-LAST_LINES);
    logLine(lastLines.at(-1)!);
  });
  stdin.on('error', () => {});
  const ended = program.ended.then(({ code, signal, fault }) =>
    fault
      ? `cannot run it in ${folder}: ${fault}`
      : [signal ?? `exit code ${code}`, lastLines.join(' / ')].filter(Boolean).join(': '),
  );
  const end = (signal: NodeJS.Signals): void => {
    stdin.destroy();
    if (signal === 'SIGKILL') hangUp();
    program.signal(signal);
  };
  function hangUp(): void {
    for (const pipe of [stdin, stdout, stderr]) pipe.destroy();
  }
  return { output: stdin, ended, end, hangUp };
}

function stderrLog({ clock, log }: DriverContext): (line: string) => void {
  const write = rateLimited((fields, message) => log.info(fields, message), clock);
  return (line) => write({ line }, 'the radio driver says');
}
