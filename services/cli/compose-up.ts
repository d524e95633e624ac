import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { RunError } from '../../lib/errors.js';

const COMMANDS = [['docker', 'compose'], ['docker-compose']];

/** Builds and starts the Compose deployment in `folder`. A `changed` one is taken down first; its volumes stay. */
export async function composeUp(folder: string, changed: boolean): Promise<void> {
  const command = COMMANDS.find(
    ([program, ...args]) => spawnSync(program, [...args, 'version']).status === 0,
  );
  if (!command)
    throw new RunError(
      'neither `docker compose` nor `docker-compose` runs here. Install Docker with Compose.',
    );
  const compose = async (...args: string[]): Promise<void> => {
    const child = spawn(command[0], [...command.slice(1), ...args], { cwd: folder, stdio: ['ignore', 2, 2] });
    const [code] = await once(child, 'exit');
    if (code !== 0)
      throw new RunError(`\`${[...command, ...args].join(' ')}\` failed in ${folder}; see above.`);
  };
  await compose('build');
  // Compose does not notice that a mounted file has changed.
  if (changed) await compose('down', '--remove-orphans');
  await compose('up', '--detach');
}
