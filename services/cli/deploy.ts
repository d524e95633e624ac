import { join } from 'node:path';
import { drawBlueprint, UNVERSIONED, type Blueprint } from '../deploy/blueprint.js';
import { composeFiles, type ComposeOptions } from '../deploy/compose.js';
import { refuseRemoteEngine } from '../launcher/container-engine.js';
import { SECRETS, type OutFile } from '../launcher/image/files.js';
import { kubernetesFiles } from '../deploy/kubernetes.js';
import { someOf, writeFolder, type Changes } from '../deploy/out-folder.js';
import { Passwords } from '../deploy/passwords.js';
import { shellWord } from '../deploy/shell.js';
import { imageFiles } from '../launcher/image/stage.js';
import { systemdFiles, type SystemdOptions } from '../deploy/systemd.js';
import { onHosts } from '../deploy/systemd-paths.js';
import { counted } from '../../lib/runtime/text/phrases.js';
import { createWorld } from '../../lib/model/world/index.js';
import { composeUp } from './compose-up.js';
import { InputError } from '../../lib/errors.js';
import { acceptsNewCells } from '../../lib/scenario/schema/testbed.js';
import { extraCellsOf } from './extra-cells.js';
import { flaggedScenario } from './flagged-scenario.js';

export interface DeployFlags extends ComposeOptions, SystemdOptions {
  out: string;
  network: string;
  agentsPerContainer: number;
  standbys: number;
  extraCell?: string[];
  set?: string[];
  force?: boolean;
  up?: boolean;
}

export type Target = 'compose' | 'kubernetes' | 'systemd';

interface Generator {
  files(blueprint: Blueprint, flags: DeployFlags): OutFile[];
  /** What to run in the folder. */
  steps(flags: DeployFlags): string[];
}

const GENERATORS: Record<Target, Generator> = {
  compose: {
    files: (blueprint, flags) => [...composeFiles(blueprint, flags), ...imageFiles('image')],
    steps: () => ['docker compose up --build --detach --force-recreate --remove-orphans'],
  },
  kubernetes: {
    files: (blueprint, flags) => [...kubernetesFiles(blueprint, flags), ...imageFiles('image')],
    steps: ({ image }) => [
      `docker build --tag ${image} image    # then push it, or load it into the cluster`,
      'kubectl apply --server-side --kustomize .',
    ],
  },
  systemd: {
    files: systemdFiles,
    steps: () => ['sudo ./install all    # or name the parts that this host runs; ./install lists them'],
  },
};

function report({ replaced, removed, kept }: Changes): void {
  const lists = { Replaced: replaced, Removed: removed, 'Kept your edits to': kept };
  for (const [verb, paths] of Object.entries(lists)) {
    if (paths.length > 0) console.log(`${verb} ${someOf(paths)}.`);
  }
}

function suggest(out: string, steps: string[]): void {
  console.log(['Next:', `cd ${shellWord(out)}`, ...steps].join('\n  '));
}

export async function deploy(
  target: Target,
  scenarioFile: string | undefined,
  flags: DeployFlags,
): Promise<void> {
  const { out, network, standbys, force } = flags;
  if (flags.up) refuseRemoteEngine();
  if (flags.seconds && !flags.load) throw new InputError('--seconds says how long --load plays. Add that.');
  if (flags.load && standbys > 0)
    throw new InputError("--load knows one entry, and could not follow it to a standby's. Drop --standbys.");
  const { settings, inputs, warnings } = await flaggedScenario(scenarioFile, flags);
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  const world = createWorld(settings, inputs);
  const passwords = Passwords.in(out, force);
  if (flags.extraCell && !acceptsNewCells(settings))
    throw new InputError('--extra-cell: only a scenario with a testbed section takes in new cells.');
  const extraCells = extraCellsOf(flags.extraCell, world);
  const shape = { network, standbys, extraCells, agentsPerProcess: flags.agentsPerContainer };
  const blueprint = drawBlueprint(
    world,
    scenarioFile === undefined && !flags.load && !flags.set ? undefined : settings,
    shape,
    passwords,
  );
  const files = GENERATORS[target].files(blueprint, flags);
  const ignore = { path: '.gitignore', text: UNVERSIONED.map((path) => `/${path}\n`).join('') };
  // The passwords go first, so that a run cut short leaves no file whose password is forgotten.
  const changes = writeFolder(out, target, [ignore, passwords.file(), ...files], force);

  const agents = blueprint.daemons.filter(({ role }) => role === 'agent').length;
  const [cells, zones] = [
    counted(world.cells.length + extraCells.length, 'cell'),
    counted(world.zones.length, 'zone'),
  ];
  console.log(`Wrote ${out}: ${cells} in ${zones}, run by ${counted(agents, 'agent')}.`);
  report(changes);
  for (const note of onHosts(settings).notes) console.log(note);
  if (settings.delivery.controller?.command) {
    const variables = join(out, SECRETS, 'controller.env');
    console.log(
      `delivery.controller.command: a deployment does not run it. Start it with the account in ${variables}.`,
    );
  }
  if (flags.up) await composeUp(out, changes.replaced.length + changes.removed.length > 0);
  else suggest(out, GENERATORS[target].steps(flags));
  if (flags.load) console.log("The clients' figures: `docker compose logs --follow load`, in that folder");
  if (target === 'kubernetes') return;
  const port = (target === 'compose' && process.env.CELLHAUL_CONSOLE_PORT) || flags.consolePort;
  const tokenFile = join(out, SECRETS, 'console.env');
  console.log(
    `Console: http://127.0.0.1:${port}, with any user name and the token in ${tokenFile} as password`,
  );
}

export function deployImage({ out, force }: Pick<DeployFlags, 'out' | 'force'>): void {
  const changes = writeFolder(out, 'image', imageFiles(), force);
  console.log(`Wrote the image's build context to ${out}.`);
  report(changes);
  suggest(out, ['docker build --tag cellhaul:local .']);
}
