import { createHash } from 'node:crypto';
import { storeKey } from '../store/keys.js';
import type { Account } from './accounts.js';

/** The `authorization` block of a nats-server configuration. */
export function natsAuthorization(accounts: Account[]): string {
  const users = accounts.map(({ name, natsPassword, publish, subscribe }) =>
    [
      '    {',
      `      user: ${JSON.stringify(name)}`,
      `      password: ${JSON.stringify(natsPassword)}`,
      '      permissions: {',
      `        publish: ${JSON.stringify(publish)}`,
      `        subscribe: ${JSON.stringify(subscribe)}`,
      '      }',
      '    }',
    ].join('\n'),
  );
  // The default of 2 s is too short when a hundred agents start at once on a small machine.
  return ['authorization {', '  timeout: 10', '  users: [', ...users, '  ]', '}', ''].join('\n');
}

/** The `user` lines of a redis-server configuration. They hold hashes, not passwords. */
export function redisUsers(network: string, accounts: Account[]): string {
  const users = accounts.flatMap(({ name, redis }) => {
    if (!redis) return [];
    const hash = createHash('sha256').update(redis.password).digest('hex');
    const commands = `+@connection +info +hgetall${redis.writes ? ' +eval +get +set +del +hset' : ''}`;
    return [`user ${name} on #${hash} ~${storeKey(network)}* ${commands}`];
  });
  return ['user default off', ...users, ''].join('\n');
}
