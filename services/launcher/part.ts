import { createInterface } from 'node:readline';
import { Timer, wallClock, within } from '../../lib/runtime/clock.js';
import { Listeners } from '../../lib/runtime/listeners.js';
import { Program, type Ending } from '../../lib/runtime/program.js';
import type { Reaper } from '../../lib/runtime/reaper.js';

export interface PartCommand {
  program: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

export interface Death extends Ending {
  lastLine: string;
  livedMs: number;
}

const STOP_WAIT_MS = 5_000;

/** One process of a network, which can be ended and started again. */
export class Part {
  /** What it writes to stdout and stderr. */
  readonly lines = new Listeners<[string]>();
  /** Only the ends that we did not ask for. */
  readonly deaths = new Listeners<[Death]>();
  private running?: Program;
  private readonly delay = new Timer(wallClock);

  constructor(
    readonly name: string,
    private readonly command: PartCommand,
    private readonly reaper: Reaper,
  ) {}

  get pid(): number | undefined {
    return this.running?.child.pid;
  }

  start(): void {
    this.delay.clear();
    if (this.running) return;
    const { program, args, env, cwd } = this.command;
    const running = (this.running = new Program([program, ...args], { env, cwd, reaper: this.reaper }));
    const startedMs = wallClock.nowMs();
    let lastLine = '';
    for (const input of [running.child.stdout!, running.child.stderr!]) {
      createInterface({ input }).on('line', (line) => this.lines.call((lastLine = line)));
    }
    void running.ended.then((ending) => {
      if (this.running !== running) return;
      this.running = undefined;
      this.deaths.call({
        ...ending,
        lastLine: ending.fault ?? lastLine,
        livedMs: wallClock.nowMs() - startedMs,
      });
    });
  }

  startAfter(delayMs: number): void {
    this.delay.set(delayMs, () => this.start());
  }

  pause(): void {
    this.running?.child.kill('SIGSTOP');
  }

  resume(): void {
    this.running?.child.kill('SIGCONT');
  }

  /** Ends it until the next `start`. One that does not heed the signal is killed. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    const { running } = this;
    this.delay.clear();
    this.running = undefined;
    if (!running) return;
    running.child.kill(signal);
    running.child.kill('SIGCONT');
    if (!(await within(wallClock, STOP_WAIT_MS, running.ended))) running.signal('SIGKILL');
    await running.ended;
  }
}
