// The engine's settings for the processes of a network that runs on one machine.
import { setFlagsFromString } from 'node:v8';
import { LIMITS } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import type { Daemon } from './image/daemons.js';
import { AGENT_NODE_FLAGS, NO_MEMORY_REDUCER } from './image/scripts.js';

/** What one slot allocates dies with it, though it often outlives a collection. */
const NO_PRETENURING = '--no-allocation-site-pretenuring';
const EVERY_DAEMON = [
  NO_PRETENURING,
  // The other parts need the other cores, and the collector's threads spend most of their time waiting.
  '--single-threaded-gc',
  // Messages come in buffers, which would set off a whole collection of a small heap every second.
  '--initial-old-space-size=128',
  // It would take the wait for other zones for idleness, and its collections discard compiled code.
  NO_MEMORY_REDUCER,
];
/**
 * A slot's reports then seldom have to be copied. Not for the provider: the history's buffers would wait so long
 * for a small collection that they set off a whole one.
 */
const LARGE_NURSERY = '--max-semi-space-size=64';

type Size = Pick<World, 'userCount'>;

/** With few users the collector costs little, and the engine's defaults take less memory. */
export function nodeFlagsOf(
  { role, account }: Pick<Daemon, 'role' | 'account'>,
  { userCount }: Size,
): string[] {
  if (account.cells?.length === 1) return AGENT_NODE_FLAGS;
  if (userCount < LIMITS.manyUsers) return [];
  return role === 'provider' ? EVERY_DAEMON : [...EVERY_DAEMON, LARGE_NURSERY];
}

/** The same for this process, as far as a running engine allows. Not for a process that is the user's. */
export function tuneOwnEngine({ userCount }: Size): void {
  if (userCount < LIMITS.manyUsers) return;
  for (const flag of ['--no-parallel-scavenge', NO_PRETENURING]) setFlagsFromString(flag);
}
