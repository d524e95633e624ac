import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';

// Each line is the list of processes now running. The pipe closes when we end, however we end.
const SCRIPT = `while read -r line; do pids=$line; done
[ -z "$pids" ] || { [ "$2" = 0 ] || sleep "$2"; kill -9 $pids; sleep 1; }
[ -z "$1" ] || rm -rf -- "$1"`;

/** Ends our child processes and removes our folder, even when this process is killed outright. */
export class Reaper {
  private readonly shell: ChildProcess;
  private readonly exited: Promise<unknown>;
  private readonly pids = new Set<number>();

  /** The processes have `graceS` whole seconds to end by themselves. */
  constructor(folder = '', graceS = 0) {
    const env = { PATH: `${process.env.PATH}:/usr/bin:/bin` };
    this.shell = spawn('/bin/sh', ['-c', SCRIPT, 'cellhaul-reaper', folder, `${graceS}`], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      env,
    });
    this.shell.stdin!.on('error', () => {});
    this.exited = once(this.shell, 'exit').catch(() => {});
  }

  /** `group` is for a child that leads a process group: the whole group is ended. */
  watch(child: ChildProcess, group = false): void {
    if (child.pid === undefined) return;
    const pid = group ? -child.pid : child.pid;
    this.pids.add(pid);
    this.tell();
    child.once('exit', () => {
      this.pids.delete(pid);
      this.tell();
    });
  }

  async close(): Promise<void> {
    this.shell.stdin!.end();
    await this.exited;
  }

  private tell(): void {
    if (this.shell.stdin!.writable) this.shell.stdin!.write(`${[...this.pids].join(' ')}\n`);
  }
}

/** Ties the process group that `child` leads to this process's life, for as long as the child runs. */
export function reapWithUs(child: ChildProcess, graceS = 0): void {
  if (child.pid === undefined) return;
  const reaper = new Reaper('', graceS);
  reaper.watch(child, true);
  child.once('exit', () => void reaper.close());
}
