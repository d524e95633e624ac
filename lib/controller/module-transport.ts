import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';
import { Timer } from '../runtime/clock.js';
import { Program } from '../runtime/program.js';
import type { Context } from '../protocol/service.js';
import { printable } from '../runtime/text/phrases.js';
import { CONTROLLER_LIMITS } from '../limits.js';
import type { Transport, TransportEvents } from './transport.js';
import type { ModuleMessage, PolicyModule } from './module-process.js';
import { endingOf } from './stdio-program.js';
import type { ControllerProblem } from './types.js';

const MAIN = fileURLToPath(new URL('module-process.js', import.meta.url));

/**
 * A policy module in a process group of its own. There a hang, a throw or an exit cannot reach the scheduler, and
 * whatever the module starts ends with it.
 */
export class ModuleTransport<Problem = ControllerProblem> implements Transport<Problem> {
  private program?: Program;
  private allEnded = Promise.resolve();
  private everLoaded = false;
  private readonly reload: Timer;

  constructor(
    private readonly context: Pick<Context, 'clock' | 'fail'>,
    private readonly module: PolicyModule,
    private readonly events: TransportEvents,
  ) {
    this.reload = new Timer(context.clock);
  }

  open(): void {
    void this.close();
    const program = (this.program = new Program([process.execPath, MAIN], { ipc: true }));
    const { child } = program;
    // Stdout is for results, so what the module prints goes with the logs.
    for (const output of [child.stdout, child.stderr])
      output?.on('data', (text: Buffer) => process.stderr.write(text));
    const ended = program.ended.then((ending) => this.program === program && this.lose(endingOf(ending)));
    this.allEnded = Promise.all([this.allEnded, ended]).then(() => {});
    child.on('message', (message?: ModuleMessage) => {
      if (this.program === program && message) this.receive(message);
    });
    this.send(this.module);
  }

  ask(problem: Problem): void {
    this.send(problem as object);
  }

  async close(): Promise<void> {
    this.program?.signal('SIGKILL');
    this.program = undefined;
    this.reload.clear();
    await this.allEnded;
  }

  /** A send fails only if the process has ended, and its ending tells why. */
  private send(message: object): void {
    this.program?.child.send(message, () => {});
  }

  private receive(message: ModuleMessage): void {
    switch (message.kind) {
      case 'ready':
        this.everLoaded = true;
        return this.events.ready();
      case 'answer':
        return this.events.answered(message.answer);
      case 'lost':
        return this.lose(message.detail);
      case 'invalid':
      case 'crashed':
        return this.events.failed(message.kind, message.detail);
    }
  }

  private lose(detail: string): void {
    void this.close();
    if (this.everLoaded) this.reload.set(CONTROLLER_LIMITS.reloadMs, () => this.open());
    else this.context.fail(new InputError(`${this.module.path}: cannot load it: ${printable(detail)}`));
    this.events.lost(detail);
  }
}
