import type { Account } from '../access/accounts.js';
import { redisUsers } from '../access/server-config.js';

/** The accounts of a Redis that keeps its data over a restart. */
export function durableRedis(network: string, accounts: Account[]): string {
  // Redis 7.0 replays its log with the default user's rights, and without them drops what scripts wrote.
  // That user stays off, so nobody can log in as it.
  const users = redisUsers(network, accounts).replace(/^user default off$/m, '$& ~* &* +@all');
  return `appendonly yes\n${users}`;
}
