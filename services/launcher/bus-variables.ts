// How a program of the user's own finds a network.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { subjectPrefix } from '../../lib/protocol/subjects.js';
import { describe, parseServer } from '../../lib/runtime/servers.js';

const PROTO = fileURLToPath(new URL('../../../proto', import.meta.url));

/** The credentials stand apart, since some NATS clients ignore those in a URL. */
export function busVariables(natsUrl: string, network: string): Record<string, string> {
  const server = parseServer('NATS', natsUrl);
  return {
    CELLHAUL_NATS: describe(server),
    ...(server.user && { CELLHAUL_NATS_USER: server.user }),
    ...(server.password && { CELLHAUL_NATS_PASSWORD: server.password }),
    CELLHAUL_NETWORK: network,
    CELLHAUL_SUBJECTS: subjectPrefix(network),
    CELLHAUL_PROTO: PROTO,
  };
}

/** A shell file that only its owner can read. */
export function writeVariables(path: string, variables: Record<string, string>): void {
  const lines = Object.entries(variables).map(
    ([name, value]) => `export ${name}='${value.replaceAll("'", "'\\''")}'\n`,
  );
  writeFileSync(path, lines.join(''), { mode: 0o600 });
}
