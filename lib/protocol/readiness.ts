// Whether parts have come up. Unlike the verdict on health, it holds through a failed cell or a fallback.
import type { World } from '../model/world/types.js';
import type { wire } from './messages.js';

/** It has begun its work, and no server hinders it. */
export function isPartReady({ state, plan, faults }: wire.IPresence): boolean {
  if (state === 'waiting' || (state === 'planning' && !plan)) return false;
  return !faults?.some(({ kind, refused }) => refused || kind === 'history');
}

/** A provider, each zone's scheduler, each cell's agent and any traffic service are ready, by the presences of all live parts. */
export function isNetworkReady(
  presences: wire.IPresence[],
  { cells, zones, hasFiniteTraffic }: Pick<World, 'cells' | 'zones' | 'hasFiniteTraffic'>,
): boolean {
  const working = presences.filter(
    (one) => isPartReady(one) && one.state !== 'standby' && one.state !== 'refused',
  );
  const names = (role: string): Set<wire.IPresence['name']> =>
    new Set(working.filter((one) => one.role === role).map(({ name }) => name));
  const [agents, schedulers] = [names('agent'), names('scheduler')];
  const changes = presences.flatMap(({ membership }) => membership?.changes ?? []);
  const retired = new Set(changes.filter((change) => change.retired).map(({ cell }) => cell));
  return (
    names('provider').size > 0 &&
    (!hasFiniteTraffic || names('traffic').size > 0) &&
    zones.every((zone) => schedulers.has(zone)) &&
    cells.every(({ id }) => agents.has(id) || retired.has(id))
  );
}
