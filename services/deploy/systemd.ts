import { InputError } from '../../lib/errors.js';
import { hostAndPort } from '../../lib/runtime/servers.js';
import {
  accessFiles,
  PORTS,
  scenarioFolder,
  secretName,
  serverConfigs,
  type Blueprint,
} from './blueprint.js';
import { label, type Daemon } from '../launcher/image/daemons.js';
import { SECRETS, type OutFile } from '../launcher/image/files.js';
import { AGENT_HEAP_FLAG } from '../launcher/image/scripts.js';
import { installScript, type Installable } from './systemd-install.js';
import { onHosts, SHARED } from './systemd-paths.js';

export interface SystemdOptions {
  /** Where the servers listen, and where every daemon finds them. */
  serverHost: string;
  consolePort: number;
}

const ETC = '/etc/cellhaul';
/** `env` finds a program wherever the host has it. */
const run = (...words: string[]): string => `ExecStart=/usr/bin/env ${words.join(' ')}`;

const HARDENING = [
  'DynamicUser=yes',
  'UMask=0077',
  'CapabilityBoundingSet=',
  'NoNewPrivileges=yes',
  'ProtectSystem=strict',
  'ProtectHome=yes',
  'ProtectProc=invisible',
  'ProtectClock=yes',
  'ProtectHostname=yes',
  'ProtectControlGroups=yes',
  'ProtectKernelLogs=yes',
  'ProtectKernelModules=yes',
  'ProtectKernelTunables=yes',
  'PrivateDevices=yes',
  'LockPersonality=yes',
  'RestrictNamespaces=yes',
  'RestrictRealtime=yes',
  'RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK',
  'SystemCallArchitectures=native',
  'SystemCallFilter=@system-service',
  'SystemCallErrorNumber=EPERM',
];

/** Only an order, for the servers may be on another host. It lets a daemon say goodbye before they stop. */
const DAEMON_NEEDS = [
  'After=cellhaul-nats.service cellhaul-redis.service',
  `RequiresMountsFor=${SHARED}/content ${SHARED}/driver`,
];

const TARGET = `[Unit]
Description=The parts of a Cellhaul network on this host

[Install]
WantedBy=multi-user.target
`;

function unit(name: string, description: string, service: string[], needs: string[] = []): OutFile {
  const text = `[Unit]
Description=Cellhaul ${description}
PartOf=cellhaul.target
Wants=network-online.target
After=network-online.target
${[...needs, 'StartLimitIntervalSec=0'].join('\n')}

[Service]
${service.join('\n')}
Restart=always
RestartSec=1

${HARDENING.join('\n')}

[Install]
WantedBy=cellhaul.target
`;
  return { path: `units/${name}`, text };
}

/** Any text as one word of a command line, in which systemd expands `%` and `$`. */
function word(text: string): string {
  if (/^[\w.=-]+$/.test(text)) return text;
  const escaped = [...text].map((c) => {
    if (c < ' ' || c === '\x7f') return `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return '%$'.includes(c) ? c + c : '"\\'.includes(c) ? `\\${c}` : c;
  });
  return `"${escaped.join('')}"`;
}

function daemonUnit(role: Daemon['role'], flags: string[], settings: string[] = []): OutFile {
  const single = role === 'console';
  const own = single ? role : `${role}-%i`;
  return unit(
    `cellhaul-${role}${single ? '' : '@'}.service`,
    single ? role : `${role} %i`,
    [
      run('cellhaul', role, ...flags),
      `SyslogIdentifier=cellhaul-${own}`,
      `EnvironmentFile=${ETC}/network.env`,
      `EnvironmentFile=${ETC}/${SECRETS}/${role === 'agent' ? own : role}.env`,
      `EnvironmentFile=-${ETC}/local/host.env`,
      `EnvironmentFile=-${ETC}/local/${own}.env`,
      `StateDirectory=cellhaul-${own}`,
      `CacheDirectory=cellhaul-${own}`,
      `Environment=CELLHAUL_STATE_DIR=%S/cellhaul-${own} XDG_CACHE_HOME=%C/cellhaul-${own}`,
      ...settings,
      '# Bad input, which another start would not mend.',
      'RestartPreventExitStatus=2',
    ],
    DAEMON_NEEDS,
  );
}

function units({ daemons }: Blueprint, consolePort: number): OutFile[] {
  const server = (name: string, words: string[], settings: string[] = []): OutFile =>
    unit(`cellhaul-${name}.service`, `${name}-server`, [
      run(`${name}-server`, ...words, `${ETC}/servers/${name}.conf`),
      `SyslogIdentifier=cellhaul-${name}`,
      `StateDirectory=cellhaul-${name}`,
      'LimitNOFILE=65536',
      ...settings,
    ]);
  return [
    { path: 'units/cellhaul.target', text: TARGET },
    server(
      'nats',
      ['--config'],
      [
        `EnvironmentFile=${ETC}/${SECRETS}/nats.env`,
        '# After SIGTERM, nats-server exits 1 as if it had failed.',
        'KillSignal=SIGINT',
      ],
    ),
    server('redis', []),
    daemonUnit('provider', []),
    daemonUnit('scheduler', []),
    ...(daemons.some(({ role }) => role === 'traffic') ? [daemonUnit('traffic', [])] : []),
    daemonUnit('agent', ['--cell=%i'], [`Environment="NODE_OPTIONS=${AGENT_HEAP_FLAG}"`]),
    daemonUnit('console', [], [`Environment=CELLHAUL_PORT=${consolePort}`]),
  ];
}

/** A daemon's unit, with a drop-in where its template's command line is not enough. */
function instanceOf(daemon: Daemon, zoneCount: number): { part: Installable; dropIns: OutFile[] } {
  const { role, name, flags } = daemon;
  const instance = label(daemon.instance);
  const unit = role === 'console' ? 'cellhaul-console.service' : `cellhaul-${role}@${instance}.service`;
  const plain =
    role === 'agent' ? flags.join() === `--cell=${instance}` : role !== 'scheduler' || zoneCount === 1;
  const text = `[Service]\nExecStart=\n${run('cellhaul', role, ...flags.map(word))}\n`;
  const dropIns = plain ? [] : [{ path: `units/${unit}.d/flags.conf`, text }];
  const files = [`${SECRETS}/${secretName(daemon)}.env`, ...dropIns.map(({ path }) => path)];
  return { part: { name, unit, files }, dropIns };
}

function networkVariables({ network, settings }: Blueprint, host: string): string {
  return [
    `CELLHAUL_NETWORK="${network.replace(/["\\`$]/g, '\\$&')}"`,
    `CELLHAUL_NATS=nats://${hostAndPort({ host, port: PORTS.nats })}`,
    `CELLHAUL_REDIS=redis://${hostAndPort({ host, port: PORTS.redis })}`,
    ...(settings ? [`CELLHAUL_SCENARIO=${ETC}/scenario/scenario.json`] : []),
    '',
  ].join('\n');
}

export function systemdFiles(blueprint: Blueprint, { serverHost, consolePort }: SystemdOptions): OutFile[] {
  if (!/^[\w.:][\w.:-]*$/.test(serverHost) || /^[0.:]+$/.test(serverHost))
    throw new InputError(`--server-host: give a name or an address at which every host reaches the servers.`);
  const zoneCount = new Set(blueprint.daemons.flatMap(({ zone }) => zone ?? [])).size;
  const instances = blueprint.daemons.map((daemon) => instanceOf(daemon, zoneCount));
  const parts: Installable[] = [
    { name: 'nats', unit: 'cellhaul-nats.service', files: ['servers/nats.conf', `${SECRETS}/nats.env`] },
    { name: 'redis', unit: 'cellhaul-redis.service', files: ['servers/redis.conf'] },
    ...instances.map(({ part }) => part),
  ];
  const moved = blueprint.settings && onHosts(blueprint.settings);
  const common = [
    ...units(blueprint, consolePort),
    { path: 'network.env', text: networkVariables(blueprint, serverHost) },
    ...scenarioFolder({ ...blueprint, settings: moved?.settings }),
    ...(moved?.copies ?? []),
  ];
  const dataFolders = { nats: '/var/lib/cellhaul-nats', redis: '/var/lib/cellhaul-redis' };
  const install = installScript(
    parts,
    common.map(({ path }) => path),
  );
  return [
    ...common,
    ...instances.flatMap(({ dropIns }) => dropIns),
    ...accessFiles(blueprint, serverConfigs(blueprint, serverHost, dataFolders)),
    { path: 'install', text: install, executable: true },
  ];
}
