// What every target's generator is given, and the files that they have in common.
import { Document, type DocumentOptions, type SchemaOptions } from 'yaml';
import { accountVariables, type Account } from '../../lib/protocol/access/accounts.js';
import { durableRedis, natsAuthorization } from '../../lib/protocol/access/server-config.js';
import { InputError } from '../../lib/errors.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { quoted } from '../../lib/runtime/text/phrases.js';
import { label, planDaemons, type Daemon, type Layout, type Shape } from '../launcher/image/daemons.js';
import { SECRETS, type OutFile } from '../launcher/image/files.js';
import { LEDGER } from './out-folder.js';
import type { Passwords } from './passwords.js';
import { copyScenario, refusePrograms } from '../launcher/image/scenario-copy.js';

export const PORTS = { nats: 4222, natsMonitor: 8222, redis: 6379, health: 9464, console: 8080 };

export interface Blueprint {
  network: string;
  /** Keeps the names of one network's resources apart from another's. */
  prefix: string;
  /** Absent for the built-in scenario, which the daemons know. */
  settings?: Settings;
  daemons: Daemon[];
  accounts: Account[];
  passwords: Passwords;
}

export function drawBlueprint(
  world: Layout,
  settings: Settings | undefined,
  shape: Shape,
  passwords: Passwords,
): Blueprint {
  const cells = [...world.cells, ...(shape.extraCells ?? [])];
  const unfit = [...cells.map(({ id }) => id), ...world.zones].find((id) => /[\0\p{Cs}]/u.test(id));
  if (unfit !== undefined)
    throw new InputError(
      `the id ${quoted(unfit)} has a character that no command line can carry. Rename it.`,
    );
  if (settings?.radio.driver)
    throw new InputError(
      'radio.driver: a deployment runs by the clock, and this driver in lockstep. Remove the key, or use `cellhaul up`.',
    );
  const { daemons, accounts } = planDaemons(world, shape);
  for (const account of accounts) passwords.assign(account);
  const account = accounts.find(({ name }) => name === 'operator')!;
  daemons.push({ role: 'console', instance: '0', name: 'console', account, flags: [] });
  const { network } = shape;
  const prefix = network === 'default' ? 'cellhaul' : `cellhaul-${label(network)}`;
  return { network, prefix, settings, daemons, accounts, passwords };
}

/** The servers' configurations. Neither holds a password: NATS takes them from `natsVariables`. */
export function serverConfigs(
  { network, accounts }: Blueprint,
  host: string,
  dataFolders = { nats: '/data', redis: '/data' },
): { nats: string; redis: string; natsVariables: Record<string, string> } {
  const variable = (index: number): string => `CELLHAUL_PASSWORD_${index}`;
  const standIns = accounts.map((account, i) => ({ ...account, natsPassword: `$${variable(i)}` }));
  return {
    nats: [
      `host: "${host}"`,
      `port: ${PORTS.nats}`,
      `http: "127.0.0.1:${PORTS.natsMonitor}"`,
      `jetstream { store_dir: "${dataFolders.nats}" }`,
      // In quotes, a variable's name would itself be the password.
      natsAuthorization(standIns).replace(/"(\$CELLHAUL_PASSWORD_\d+)"/g, '$1'),
    ].join('\n'),
    redis: [
      `bind ${host}`,
      `port ${PORTS.redis}`,
      `dir ${dataFolders.redis}`,
      durableRedis(network, accounts),
    ].join('\n'),
    natsVariables: Object.fromEntries(accounts.map(({ natsPassword }, i) => [variable(i), natsPassword])),
  };
}

export function secretVariables({ role, account }: Daemon, passwords: Passwords): Record<string, string> {
  const token = role === 'console' && { CELLHAUL_TOKEN: passwords.of('console token') };
  return { ...accountVariables(account), ...token };
}

/** A leader and its standbys share one. */
export function secretName({ role, name }: Daemon): string {
  return role === 'agent' ? name : role;
}

/** For values that need no quotes. */
function envFile(name: string, variables: Record<string, string>): OutFile {
  const lines = Object.entries(variables).map(([key, value]) => `${key}=${value}\n`);
  return { path: `${SECRETS}/${name}.env`, text: lines.join('') };
}

/** `servers/`, and in `secrets/` the variables of NATS, each daemon and each account that people use. */
export function accessFiles(blueprint: Blueprint, configs: ReturnType<typeof serverConfigs>): OutFile[] {
  const { daemons, accounts, passwords } = blueprint;
  const variables = new Map([
    ['nats', configs.natsVariables],
    ...accounts.filter(({ cells }) => !cells).map((one) => [one.name, accountVariables(one)] as const),
    ...daemons.map((daemon) => [secretName(daemon), secretVariables(daemon, passwords)] as const),
  ]);
  return [
    { path: 'servers/nats.conf', text: configs.nats },
    { path: 'servers/redis.conf', text: configs.redis },
    ...[...variables].map(([name, values]) => envFile(name, values)),
  ];
}

export function scenarioFolder({ settings }: Blueprint): OutFile[] {
  if (!settings) return [];
  const { json, inputs } = copyScenario(settings);
  const copies = inputs.map(({ name, source }) => ({ path: `scenario/${name}`, source }));
  return [{ path: 'scenario/scenario.json', text: json }, ...copies];
}

/** What must not, or need not, go into version control. */
export const UNVERSIONED = [`${SECRETS}/`, 'servers/', 'image/', LEDGER];

export function refuseUnfitForContainers({ settings }: Blueprint, target: string, withLoad = false): void {
  refusePrograms(settings, '`cellhaul deploy systemd`');
  if (!settings?.testbed) return;
  if (withLoad && settings.testbed.synthetic && !settings.testbed.driver) return;
  if (withLoad)
    throw new InputError(
      'testbed: with --load, containers have synthetic contents and no radio driver. Remove the section.',
    );
  throw new InputError(
    `testbed: ${target} deployments emulate their cells, and carry no content folder or HTTP ports. ` +
      'Remove the section, or use `cellhaul deploy systemd`.',
  );
}

export function toYaml(value: unknown, comment?: string): string {
  // docker-compose and kubectl read YAML 1.1, in which `no` and `1:30` are not text.
  const options: DocumentOptions & SchemaOptions = { version: '1.1' };
  const document = new Document(value, { ...options, aliasDuplicateObjects: false });
  document.commentBefore = comment?.replace(/^/gm, ' ') ?? null;
  return document.toString({ lineWidth: 0, directives: false });
}
