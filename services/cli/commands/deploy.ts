import { InvalidArgumentError, type Command } from 'commander';
import { LIMITS } from '../../../lib/limits.js';
import { wholeNumber } from '../arguments.js';
import type { DeployFlags, Target } from '../deploy.js';
import { extraCellOption, networkOption, setOption } from '../flags.js';

function imageName(text: string): string {
  if (/^[a-z0-9][a-z0-9._/:-]*(:\w[\w.-]*)?$/.test(text)) return text;
  throw new InvalidArgumentError('Give a name such as registry.example.org/cellhaul:1.');
}

export function register(program: Command): void {
  const deploy = program.command('deploy').description('write a ready deployment of a scenario');
  const withFolder = (command: Command): Command =>
    command
      .option('--out <folder>', 'where to write', `cellhaul-${command.name()}`)
      .option('--force', 'overwrite files that you made or edited; passwords are still kept');
  const target = (name: Target, description: string, packing = '--agents-per-container'): Command =>
    withFolder(deploy.command(name).description(description))
      .argument('[scenario]', 'a YAML or JSON file (default: the built-in scenario)')
      .addOption(networkOption())
      .addOption(setOption())
      .option(`${packing} <count>`, 'how many cells share one agent process', wholeNumber(1, LIMITS.cells), 1)
      .option(
        '--standbys <count>',
        'spare schedulers per zone, and spare providers and traffic services',
        wholeNumber(0, 8),
        0,
      )
      .action(async (scenario: string | undefined, flags: DeployFlags) => {
        await (await import('../deploy.js')).deploy(name, scenario, flags);
      });
  const image = ['--image <name>', 'what to call the image', imageName, 'cellhaul:local'] as const;
  const consolePort = [
    '--console-port <port>',
    "the console's port on loopback",
    wholeNumber(1, 65_535),
    8080,
  ] as const;

  target('compose', 'for Docker Compose')
    .option(...image)
    .option(...consolePort)
    .option('--load', "make it a testbed, with the scenario's users as real clients in a container")
    .option('--seconds <count>', 'how long they play (default: until they are stopped)', wholeNumber(1))
    .option('--up', 'then build the image and start the network');
  target('kubernetes', 'for Kubernetes, with a StatefulSet of agents').option(...image);
  target('systemd', 'units for one host or several', '--agents-per-process, --agents-per-container')
    .option('--server-host <address>', 'where NATS and Redis listen, as every host reaches it', '127.0.0.1')
    .addOption(extraCellOption())
    .option(...consolePort);
  withFolder(deploy.command('image').description("only the image's build context")).action(
    async (flags: Pick<DeployFlags, 'out' | 'force'>) => (await import('../deploy.js')).deployImage(flags),
  );
}
