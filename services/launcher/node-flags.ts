// Heap sizes for the processes of a network that runs on one machine.
import { LIMITS } from '../../lib/limits.js';
import type { World } from '../../lib/model/world/types.js';
import type { Daemon } from './image/daemons.js';
import { AGENT_HEAP_FLAG } from './image/scripts.js';

/** Messages come in buffers, which would set off a whole collection of a small heap every second. */
const LARGE_HEAP = '--initial-old-space-size=128';
/** It holds a slot's reports. Not for the provider, whose history buffers would pile up in it. */
const LARGE_NURSERY = '--max-semi-space-size=64';

export function nodeFlagsOf(
  { role, account }: Pick<Daemon, 'role' | 'account'>,
  { userCount }: Pick<World, 'userCount'>,
): string[] {
  if (account.cells?.length === 1) return [AGENT_HEAP_FLAG];
  if (userCount < LIMITS.manyUsers) return [];
  return role === 'provider' ? [LARGE_HEAP] : [LARGE_HEAP, LARGE_NURSERY];
}
