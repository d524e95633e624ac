import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { wallClock, within } from './clock.js';
import { Reaper } from './reaper.js';

export interface ProgramOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  stdin?: 'pipe' | number;
  /** Gives a Node program a channel for messages. */
  ipc?: boolean;
  /** Its owner's. Without one, it gets its own. */
  reaper?: Reaper;
  /** Whole seconds to tidy up in if we are killed. Its group then also outlives it until its pipes are read. */
  graceS?: number;
}

export interface Ending {
  code: number | null;
  signal: string | null;
  /** Why it never ran. */
  fault?: string;
}

/**
 * The child itself tells the reaper of its group, and only then becomes the program. It holds the reaper's pipe
 * from its first instant, so there is no moment at which our death could leave it unknown.
 */
const GATE = 'echo "-$$" >&4 && exec "$@" 4>&-';
/** The gate's shell begins its complaints with this. */
const GATE_NAME = 'cellhaul-start';
const NOT_FOUND = 'no such program or folder';
const GATE_FAULTS: Record<number, string> = {
  126: 'it is not executable; put its interpreter first, as in [python3, mine.py]',
  127: NOT_FOUND,
};
/** How long its pipes are read after it exits. A daemon that it started may keep them open. */
const DRAIN_MS = 250;

/**
 * One life of a child process, which cannot outlive us. It leads a process group, so that Ctrl-C reaches us alone
 * and whatever it starts ends with it.
 */
export class Program {
  readonly child: ChildProcess;
  /** By then the rest of its group is killed, and its output read. */
  readonly ended: Promise<Ending>;
  private groupId?: number;

  constructor(command: string[], { cwd, env, stdin, ipc, reaper: shared, graceS = 0 }: ProgramOptions) {
    const reaper = shared ?? new Reaper('', graceS);
    const release = (): void => void (shared ?? reaper.close());
    // With no reaper left to tell, the gate stays shut.
    const toReaper = reaper.input.writable ? reaper.input : 'ignore';
    try {
      this.child = spawn('/bin/sh', ['-c', GATE, GATE_NAME, ...command], {
        cwd,
        env,
        stdio: [stdin ?? 'ignore', 'pipe', 'pipe', ipc ? 'ipc' : 'ignore', toReaper],
        serialization: 'advanced',
        detached: true,
      });
    } catch (error) {
      release();
      throw error;
    }
    this.groupId = this.child.pid && -this.child.pid;
    this.ended = this.ending(reaper, graceS > 0)
      .catch(({ code, message }: NodeJS.ErrnoException) => ({
        code: null,
        signal: null,
        fault: code === 'ENOENT' ? NOT_FOUND : message,
      }))
      .finally(release);
  }

  /** Signals it and whatever it has started. */
  signal(signal: NodeJS.Signals): void {
    try {
      if (this.groupId) process.kill(this.groupId, signal);
    } catch {
      // Nothing of it is left.
    }
  }

  private async ending(reaper: Reaper, lingers: boolean): Promise<Ending> {
    const { child } = this;
    let gateSpoke = false;
    child.stderr?.once('data', (text) => (gateSpoke = String(text).startsWith(GATE_NAME)));
    const closed = new Promise((resolve) => child.once('close', resolve));
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    const drained = within(wallClock, DRAIN_MS, closed);
    if (lingers) await drained;
    this.signal('SIGKILL');
    reaper.forget(this.groupId!);
    this.groupId = undefined;
    await drained;
    for (const output of [child.stdout, child.stderr]) output?.destroy();
    return { code, signal, fault: gateSpoke && code ? GATE_FAULTS[code] : undefined };
  }
}
