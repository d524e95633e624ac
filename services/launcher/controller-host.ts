import { join } from 'node:path';
import { ANSWERS } from '../../lib/controller/nats-transport.js';
import { endingOf, namesError } from '../../lib/controller/stdio-program.js';
import { InputError, messageOf } from '../../lib/errors.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { Context } from '../../lib/protocol/service.js';
import { printable, quoted } from '../../lib/runtime/text/phrases.js';
import { busVariables, writeVariables } from './bus-variables.js';
import type { Launch } from './deployment.js';
import { Reaper } from '../../lib/runtime/reaper.js';
import { Part } from './part.js';
import { createRunFolder } from './run-folder.js';

const RESTART = { firstMs: 100, longestMs: 2_000, healthyAfterMs: 5_000 };

/** Lets a controller in another process find the network: it runs the command, or says how to get in. */
export class ControllerHost {
  private readonly folder = createRunFolder();
  private readonly reaper = new Reaper(this.folder);
  private readonly variables: Record<string, string>;
  private readonly messenger: Messenger;
  private part?: Part;

  constructor(
    private readonly launch: Launch,
    context: Context,
    natsUrl: string,
  ) {
    this.variables = busVariables(natsUrl, launch.network);
    this.messenger = new Messenger(context);
  }

  start(): void {
    const { command, folder } = this.launch.scenario.settings.delivery.controller!;
    if (command) return this.runCommand(command, folder!);
    const path = join(this.folder, 'controller.env');
    writeVariables(path, this.variables);
    this.launch.writeLog(`Start your controller with the variables in ${path}\n`);
  }

  async close(): Promise<void> {
    this.messenger.close();
    await this.part?.stop();
    await this.reaper.close();
  }

  private runCommand([program, ...args]: string[], cwd: string): void {
    const { world, writeLog, fail } = this.launch;
    const env = { ...process.env, ...this.variables };
    const part = (this.part = new Part('controller', { program, args, env, cwd }, this.reaper));
    const refuse = (cause: string): void =>
      fail(
        new InputError(
          `delivery.controller.command: cannot run ${quoted(program)} in ${cwd} (${cause}). Give a list of a program and its arguments, such as [node, controller.js].`,
        ),
      );
    let [errorLine, delayMs] = ['', RESTART.firstMs];
    part.lines.add((line) => {
      if (namesError(line)) errorLine = line;
      writeLog(`controller: ${printable(line)}\n`);
    });
    part.deaths.add(({ lastLine, livedMs, ...ending }) => {
      if (ending.fault) return refuse(ending.fault);
      const error = endingOf(ending, (errorLine || lastLine).slice(0, 1000));
      for (const zone of world.zones) this.messenger.sendOn(ANSWERS, zone, { stopped: true, error });
      errorLine = '';
      delayMs = livedMs > RESTART.healthyAfterMs ? RESTART.firstMs : delayMs;
      part.startAfter(delayMs);
      delayMs = Math.min(2 * delayMs, RESTART.longestMs);
    });
    try {
      part.start();
    } catch (error) {
      refuse(messageOf(error));
    }
  }
}
