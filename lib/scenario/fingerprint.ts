import { shortHash } from '../runtime/short-hash.js';
import type { Settings } from './schema/settings.js';
import { mutingOf } from '../learning/link-value.js';
import { isStandard } from '../model/radio/tr38901.js';
import { classesOf, hasFiniteTraffic } from '../model/traffic.js';
import type { World } from '../model/world/types.js';

/** How the radio, delivery and users depart from the paper's. Empty if they do not, which keeps such a scenario's name. */
function departures(settings: Settings): unknown[] {
  const { radio, delivery, users } = settings;
  return Object.entries({
    preset: radio.preset === 'paper' ? undefined : radio.preset,
    linkCurve: radio.linkCurve?.points,
    believedCurve: delivery.believedCurve?.points,
    controlFloorDb: radio.controlFloorDb,
    pathLoss: isStandard(radio)
      ? [radio.pathLoss, radio.carrierGHz, radio.cellHeightM, radio.userHeightM]
      : undefined,
    muting: mutingOf(delivery.policy) && delivery.policy,
    trips: users.positions?.presence === 'trips' ? [users.positions.tripGapSeconds] : undefined,
    traffic: hasFiniteTraffic(settings)
      ? classesOf(settings).map(({ share, traffic }) => [share, traffic])
      : undefined,
  }).filter(([, value]) => value !== undefined);
}

/**
 * Names what a plan was made for, so that a changed scenario gets a new one. It leaves out file paths,
 * which differ between hosts, and lists its keys so that a release with new ones keeps old plans.
 */
export function fingerprint(settings: Settings, world: World, run: string): string {
  const { seed, radio, users, demand, placement } = settings;
  const parts = [
    [run, seed, placement.policy, world.userCount, world.contentCount],
    [
      radio.bandwidthMHz,
      radio.resourceBlocks,
      radio.interferenceFactor,
      radio.shadowingDb,
      radio.linksPerUser,
    ],
    [users.locations, users.minRateMbps, demand.zipf, demand.contentBytes],
    world.cells.map((c) => [
      c.id,
      c.txPowerDbm,
      c.resourceBlocks,
      c.backhaulMbps,
      c.cacheItems,
      c.cacheBytes,
    ]),
    world.cells.map((c) => [Math.round(c.xM ?? 0), Math.round(c.yM ?? 0)]),
    ...departures(settings),
  ];
  return shortHash(16, [JSON.stringify(parts)]);
}
