import {
  accessFiles,
  PORTS,
  refuseUnfitForContainers,
  scenarioFolder,
  secretName,
  serverConfigs,
  toYaml,
  type Blueprint,
} from './blueprint.js';
import { InputError } from '../../lib/errors.js';
import type { Daemon } from '../launcher/image/daemons.js';
import { SECRETS, type OutFile } from '../launcher/image/files.js';
import { OFFICIAL_IMAGES } from '../launcher/image/stage.js';

export interface ComposeOptions {
  image: string;
  consolePort: number;
  /** Adds the scenario's users as real clients, which play for `seconds` or until they are stopped. */
  load?: boolean;
  seconds?: number;
}

const HEADER = `Written by \`cellhaul deploy compose\`, which also makes image/, servers/ and secrets/.
Start it with \`docker compose up --build --detach\`. Put changes of your own in compose.override.yaml.`;

/** Compose would read a `$` in the user's text as a variable. */
const literal = (text: string): string => text.replaceAll('$', '$$$$');
const baseImage = (name: keyof typeof OFFICIAL_IMAGES): string => `\${${name}:-${OFFICIAL_IMAGES[name]}}`;
/** With no port given, the engine picks a free one. */
const onLoopback = (variable: string, inner: number, outer?: number): string[] => [
  `127.0.0.1:\${${variable}:-${outer ?? ''}}:${inner}`,
];

const EVERY_SERVICE = {
  restart: 'unless-stopped',
  read_only: true,
  security_opt: ['no-new-privileges:true'],
  logging: { driver: 'json-file', options: { 'max-size': '5m', 'max-file': '2' } },
};

const START_PERIOD_S = 120;
const START_PERIOD_PER_AGENT_S = 2;

function healthcheck(test: string | string[], startPeriodS = START_PERIOD_S): object {
  return { healthcheck: { test, interval: '30s', timeout: '10s', start_period: `${startPeriodS}s` } };
}

/** Each check starts a process, so agents have none: the console hears them all, and answers for them. */
function daemonCheck({ role }: Daemon, { daemons }: Blueprint): object {
  if (role === 'agent') return {};
  if (role !== 'console') return healthcheck(['CMD', 'cellhaul-health']);
  const agents = daemons.filter((one) => one.role === 'agent').length;
  return healthcheck(
    ['CMD', 'cellhaul-health', 'network'],
    START_PERIOD_S + agents * START_PERIOD_PER_AGENT_S,
  );
}

function server(name: 'nats' | 'redis', command: string, check: string): object {
  const upper = name === 'nats' ? 'NATS' : 'REDIS';
  return {
    image: baseImage(`${upper}_IMAGE`),
    command: [command, `/etc/cellhaul/${name}.conf`],
    volumes: [`./servers/${name}.conf:/etc/cellhaul/${name}.conf:ro,z`, `${name}:/data`],
    ports: onLoopback(`CELLHAUL_${upper}_PORT`, PORTS[name]),
    ...healthcheck(check),
    ...EVERY_SERVICE,
  };
}

function daemonService(daemon: Daemon, blueprint: Blueprint, options: ComposeOptions): object {
  const { role, name, flags } = daemon;
  const { network, settings, daemons } = blueprint;
  const builder = daemons[0].name;
  return {
    image: options.image,
    // One service builds the image for all.
    ...(name === builder
      ? { build: { context: 'image', target: 'unchecked', args: { NODE_IMAGE: baseImage('NODE_IMAGE') } } }
      : { pull_policy: 'never' }),
    command: [role, ...flags.map(literal)],
    environment: {
      CELLHAUL_NETWORK: literal(network),
      CELLHAUL_NATS: 'nats://nats',
      ...(role !== 'agent' && { CELLHAUL_REDIS: 'redis://redis' }),
      ...(settings && { CELLHAUL_SCENARIO: '/scenario/scenario.json' }),
      ...(options.load &&
        (role === 'provider' || role === 'agent') && {
          CELLHAUL_LISTEN: '0.0.0.0',
          CELLHAUL_ADVERTISE: name,
        }),
      ...(role === 'console' && { CELLHAUL_HOST: '0.0.0.0', CELLHAUL_PORT: `${PORTS.console}` }),
    },
    env_file: [`${SECRETS}/${secretName(daemon)}.env`],
    volumes: [`${name}:/var/lib/cellhaul`, ...(settings ? ['./scenario:/scenario:ro,z'] : [])],
    ...(role === 'console' && {
      ports: onLoopback('CELLHAUL_CONSOLE_PORT', PORTS.console, options.consolePort),
    }),
    depends_on: name === builder ? ['nats', 'redis'] : [builder],
    ...daemonCheck(daemon, blueprint),
    tmpfs: ['/tmp'],
    cap_drop: ['ALL'],
    ...EVERY_SERVICE,
  };
}

/** It needs no account, and its figures are the end of its log. The entry stays inside the deployment's network. */
function loadService({ daemons, settings }: Blueprint, { image, seconds }: ComposeOptions): object {
  const { name } = daemons.find(({ role }) => role === 'provider')!;
  const flags = [`--entry=http://${name}:${settings!.testbed!.port}`, `--wait=${START_PERIOD_S}`];
  return {
    image,
    pull_policy: 'never',
    command: ['load', '/scenario/scenario.json', ...flags, ...(seconds ? [`--seconds=${seconds}`] : [])],
    volumes: ['./scenario:/scenario:ro,z'],
    depends_on: daemons.map((daemon) => daemon.name),
    healthcheck: { disable: true },
    cap_drop: ['ALL'],
    ...EVERY_SERVICE,
    restart: 'no',
  };
}

/** For `docker compose`, and for docker-compose from 1.29. */
export function composeFiles(blueprint: Blueprint, options: ComposeOptions): OutFile[] {
  refuseUnfitForContainers(blueprint, 'Compose', options.load);
  if (options.load && blueprint.settings?.testbed?.port === 0)
    throw new InputError("testbed.port: the load must know the entry's port, so it cannot be 0.");
  const services = {
    nats: {
      ...server(
        'nats',
        '--config',
        `wget -q -Y off -O /dev/null http://127.0.0.1:${PORTS.natsMonitor}/healthz`,
      ),
      env_file: [`${SECRETS}/nats.env`],
      cap_drop: ['ALL'],
    },
    redis: server('redis', 'redis-server', 'redis-cli ping 2>&1 | grep -q NOAUTH'),
    ...Object.fromEntries(blueprint.daemons.map((one) => [one.name, daemonService(one, blueprint, options)])),
  };
  const volumes = Object.fromEntries(Object.keys(services).map((name) => [name, {}]));
  const load = options.load && { load: loadService(blueprint, options) };
  return [
    { path: 'compose.yaml', text: toYaml({ services: { ...services, ...load }, volumes }, HEADER) },
    // docker-compose 1.29 refuses a `name` key in the file.
    { path: '.env', text: `COMPOSE_PROJECT_NAME=${blueprint.prefix}\n` },
    ...accessFiles(blueprint, serverConfigs(blueprint, '0.0.0.0')),
    ...scenarioFolder(blueprint),
  ];
}
