// What a slot earns a learner.
import { countedLogMbps, LEAST_COUNTED_MBPS } from '../../../lib/delivery/problem.js';
import { servedUsers, type SlotRecord } from '../../../lib/figures/record.js';
import { BYTES_PER_MBPS_MS, capMbpsOf, isFiniteKind } from '../../../lib/model/traffic.js';
import type { World } from '../../../lib/model/world/types.js';

/** However little is waiting, getting none of it counts as at most this share. */
const LEAST_SHARE = 0.01;

/**
 * A weighted mean. An endless request counts ln Mbit/s. A user with bytes waiting counts the log of the share
 * that it got of what it could take, and one with none counts 0. So the last bytes of a file cost nothing,
 * and drawing a download out earns nothing. The weights are the classes' own: one that rose as a buffer ran
 * low would be the learner's to steer.
 */
export class Reward {
  /** Every user whose traffic is finite. */
  private readonly finite = new Map<string, { weight: number; maxRateMbps?: number }>();
  private readonly finiteWeight: number = 0;

  constructor(
    private readonly world: World,
    private readonly slotMs: number,
  ) {
    for (let user = 0; user < world.userCount; user++) {
      const own = world.classOf(user);
      if (!isFiniteKind(own.traffic)) continue;
      this.finite.set(world.userId(user), own);
      this.finiteWeight += own.weight;
    }
  }

  /** What the built-in policy did in an invalid action's place earns nothing. */
  of(record: SlotRecord, invalidActions: number): number {
    if (invalidActions === 0) return this.mean(record, true);
    return Math.min(this.mean(record, false), countedLogMbps(0)) - invalidActions;
  }

  private mean(record: SlotRecord, countsService: boolean): number {
    const { world, slotMs } = this;
    const served = countsService ? servedUsers(record) : undefined;
    let [total, totalWeight] = [0, this.finiteWeight];
    for (const user of world.requestingUsers(record.slot)) {
      const { weight } = world.classOf(user);
      total += weight * countedLogMbps(served?.get(world.userId(user))?.delivery.mbps ?? 0);
      totalWeight += weight;
    }
    const experience = record.experiences?.findLast(({ slot }) => slot === record.slot);
    for (const { user, content, receivedBytes, waitingBytes } of experience?.users ?? []) {
      if (!content) continue;
      const { weight, maxRateMbps } = this.finite.get(user)!;
      const capMbps = capMbpsOf({ waitingBytes: waitingBytes + receivedBytes, maxMbps: maxRateMbps }, slotMs);
      const mbps = countsService ? receivedBytes / (slotMs * BYTES_PER_MBPS_MS) : 0;
      const leastShare = Math.min(LEAST_SHARE, LEAST_COUNTED_MBPS / capMbps);
      total += weight * Math.log(Math.max(leastShare, Math.min(1, mbps / capMbps)));
    }
    return totalWeight && total / totalWeight;
  }
}
