import type { ChildProcess } from 'node:child_process';
import { wallClock, within } from './clock.js';

/** How long a child's pipes are read after it exits. A daemon that it started may keep them open. */
const DRAIN_MS = 250;

/** Signals a child that was spawned detached, and whatever it has started. */
export function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid) process.kill(-pid, signal);
  } catch {
    // Nothing of it is left.
  }
}

/** Kills the group of a child that is still running. Afterwards its id may be another's. */
export function killGroup(child: ChildProcess): void {
  if (child.exitCode === null && child.signalCode === null) signalGroup(child, 'SIGKILL');
}

/** How the child ended, or why it never ran. By then the rest of its group is killed, and its output read. */
export function groupEnded(
  child: ChildProcess,
): Promise<{ code: number | null; signal: string | null } | NodeJS.ErrnoException> {
  return new Promise((resolve) => {
    child.on('error', resolve);
    child.once('exit', (code, signal) => {
      signalGroup(child, 'SIGKILL');
      const closed = new Promise((drained) => child.once('close', drained));
      void within(wallClock, DRAIN_MS, closed).then(() => {
        for (const output of [child.stdout, child.stderr]) output?.destroy();
        resolve({ code, signal });
      });
    });
  });
}
