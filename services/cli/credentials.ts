import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { accountVariables, createAccounts } from '../../lib/protocol/access/accounts.js';
import { natsAuthorization, durableRedis } from '../../lib/protocol/access/server-config.js';
import { InputError, messageOf } from '../../lib/errors.js';
import { hostAndPort } from '../../lib/runtime/servers.js';
import { createWorld } from '../../lib/model/world/index.js';
import { loadWithProgress } from '../../lib/scenario/load-progress.js';
import { extraCellsOf } from './extra-cells.js';

export interface CredentialsFlags {
  out: string;
  network: string;
  host: string;
  natsPort: number;
  redisPort: number;
  extraCell?: string[];
  tlsCert?: string;
  tlsKey?: string;
}

function serverSettings({
  out,
  host,
  natsPort,
  redisPort,
  tlsCert,
  tlsKey,
}: CredentialsFlags): Record<'nats' | 'redis', string[]> {
  if (!tlsCert !== !tlsKey) throw new InputError('give --tls-cert and --tls-key together.');
  if (!/^[\w.:-]+$/.test(host)) throw new InputError(`--host: "${host}" is not a host name or an address.`);
  const missing = [tlsCert, tlsKey].find((file) => file && !existsSync(file));
  if (missing) throw new InputError(`${missing}: no such file. Name a PEM file.`);
  const path = (...parts: string[]): string => JSON.stringify(resolve(...parts));
  const nats = [
    `listen: "${hostAndPort({ host, port: natsPort })}"`,
    `jetstream { store_dir: ${path(out, 'data')} }`,
  ];
  const redis = [`bind ${host}`, `dir ${path(out, 'data')}`, `port ${tlsCert ? 0 : redisPort}`];
  if (tlsCert && tlsKey) {
    nats.push(`tls { cert_file: ${path(tlsCert)}, key_file: ${path(tlsKey)} }`);
    redis.push(
      `tls-port ${redisPort}`,
      `tls-cert-file ${path(tlsCert)}`,
      `tls-key-file ${path(tlsKey)}`,
      'tls-auth-clients no',
    );
  }
  return { nats, redis };
}

/** Writes both servers' configurations and each account's variables, and returns what to print. */
export async function writeCredentials(
  scenarioFile: string | undefined,
  flags: CredentialsFlags,
): Promise<string> {
  const { out, network } = flags;
  const { nats, redis } = serverSettings(flags);
  const { settings, inputs } = await loadWithProgress(scenarioFile);
  const world = createWorld(settings, inputs);
  // Its zone is chosen when it joins.
  const extra = extraCellsOf(flags.extraCell, world).map(({ id }) =>
    world.zones.map((zone) => ({ id, zone })),
  );
  const accounts = createAccounts(
    network,
    [...world.cells.map((cell) => [cell]), ...extra],
    world.hasFiniteTraffic,
  );
  const files = new Map([
    ['nats.conf', `${nats.join('\n')}\n${natsAuthorization(accounts)}`],
    ['redis.conf', `${redis.join('\n')}\n${durableRedis(network, accounts)}`],
  ]);
  for (const account of accounts) {
    const lines = Object.entries(accountVariables(account)).map(([name, value]) => `${name}=${value}\n`);
    files.set(`${account.name}.env`, lines.join(''));
  }
  const taken = [...files.keys()].map((name) => join(out, name)).find(existsSync);
  if (taken) throw new InputError(`${taken} exists, and its passwords may be in use. Give another --out.`);
  try {
    mkdirSync(join(out, 'data'), { recursive: true, mode: 0o700 });
    for (const [name, text] of files) writeFileSync(join(out, name), text, { mode: 0o600 });
  } catch (error) {
    throw new InputError(`${out}: cannot write here (${messageOf(error)}). Give another --out.`);
  }
  return `Wrote nats.conf, redis.conf and ${accounts.length} .env files to ${out}.`;
}
