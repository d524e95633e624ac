import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';

// The pipe closes when we end, however we end, and no child that is yet to write its id holds it.
const SCRIPT = `ids=
while read -r id ended; do
  others=
  for other in $ids; do [ "$other" = "$id" ] || others="$others $other"; done
  if [ "$ended" ]; then ids=$others; else ids="$others $id"; fi
done
[ -z "$ids" ] || { [ "$2" = 0 ] || sleep "$2"; kill -9 $ids; sleep 1; }
[ -z "$1" ] || rm -rf -- "$1"`;

/** Ends our child processes and removes our folder, even when this process is killed outright. */
export class Reaper {
  /** Takes a line with the id of each process to end. A process group's is negative. */
  readonly input: Writable;
  private readonly exited: Promise<unknown>;

  /** The processes have `graceS` whole seconds to end by themselves. */
  constructor(folder = '', graceS = 0) {
    const shell = spawn('/bin/sh', ['-c', SCRIPT, 'cellhaul-reaper', folder, `${graceS}`], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
    });
    this.input = shell.stdin.on('error', () => {});
    this.exited = once(shell, 'exit').catch(() => {});
  }

  /** For one that has ended, since its id may become another's. */
  forget(id: number): void {
    if (this.input.writable) this.input.write(`${id} ended\n`);
  }

  async close(): Promise<void> {
    this.input.end();
    await this.exited;
  }
}
