import { hashText, permute } from '../../numeric/random.js';
import { sum } from '../../numeric/sum.js';
import type { Air, AirGroup } from './air.js';
import { shareBackhaul, shareTime, type Claim } from './sharing.js';

/** Room for sums that were added up in another order. */
const ROUNDING = 1 + 1e-9;

export interface Member extends Claim {
  user: number;
  link: number;
}

/** The groups of one band that lie within the cell's edge, in the order in which it fills them. */
interface Pool {
  groups: AirGroup[];
  blocks: number;
  /** The cell transmits on this many of the first groups. */
  onCount: number;
  /** Per member, in RBs: what the policy gave it here, and what it needs. */
  granted: number[];
  needed: number[];
}

const blocksOf = (groups: AirGroup[]): number => sum(groups, ({ resourceBlocks }) => resourceBlocks);

/** The groups that one cell transmits on, and its users' time in them. It starts on all that it was given. */
export class CellUse {
  private readonly pools: Pool[];
  private readonly canMute: boolean;

  /** `grantedBlocks` is per band and member. With `stretches`, there is one band and the users share all of it. */
  constructor(
    private readonly air: Air,
    readonly cell: number,
    readonly members: Member[],
    grantedBlocks: number[][],
    private readonly stretches: boolean,
  ) {
    const { cellIds, resourceBlocks, powers } = air.problem;
    this.canMute = powers.canMute[cell] === 1;
    const own = air.groups.filter(({ endBlock }) => endBlock <= resourceBlocks[cell]);
    // Cells that all began with the first group would meet there, however little they used.
    const ordered = own.map((_, place) => own[permute(place, own.length, hashText(cellIds[cell]))]);
    this.pools = grantedBlocks.flatMap((asked, band) => {
      const groups = asked.some(Boolean) ? ordered.filter((group) => group.band === band) : [];
      if (groups.length === 0) return [];
      const [blocks, total] = [blocksOf(groups), sum(asked, (share) => share)];
      const granted = stretches || total > blocks ? asked.map((share) => (share * blocks) / total) : asked;
      return { groups, blocks, onCount: groups.length, granted, needed: granted };
    });
    for (const pool of this.pools) this.transmit(pool, pool.onCount);
  }

  /** Takes the fewest groups that serve its users, beside the neighbours' use. True if that is a change. */
  adapt(mayShrink: boolean): boolean {
    if (!this.canMute) return false;
    const { air, members, pools } = this;
    const onBefore = pools.map(({ onCount }) => onCount);
    for (const pool of pools) this.transmit(pool, pool.groups.length);
    const groupMbps = pools.map(({ groups, granted }) =>
      members.map(({ user, link }, i) =>
        granted[i] > 0 ? groups.map((group) => air.mbps(group, user, link)) : [],
      ),
    );
    const poolMbps = pools.map(({ granted, blocks }, p) =>
      granted.map((own, i) => (own / blocks) * sum(groupMbps[p][i], (mbps) => mbps)),
    );
    const capMbps = members.map((_, i) => sum(poolMbps, (mbps) => mbps[i]));
    const { mbps, stretch } = this.rates(capMbps);

    pools.forEach((pool, p) => {
      const carriedMbps = members.map(() => 0);
      let [count, blocks] = [0, 0];
      const need = (granted: number, i: number): number => {
        if (!(mbps[i] > 0 && poolMbps[p][i] > 0)) return 0;
        if (mbps[i] * ROUNDING >= capMbps[i] * stretch) return granted * stretch;
        return count > 0 ? (blocks * poolMbps[p][i] * mbps[i]) / capMbps[i] / carriedMbps[i] : Infinity;
      };
      for (; ; count++) {
        pool.needed = pool.granted.map(need);
        if (count === pool.groups.length || ((mayShrink || count >= onBefore[p]) && this.fits(pool, blocks)))
          break;
        blocks += pool.groups[count].resourceBlocks;
        members.forEach((_, i) => (carriedMbps[i] += groupMbps[p][i][count] ?? 0));
      }
      this.transmit(pool, count);
    });
    return pools.some(({ onCount }, p) => onCount !== onBefore[p]);
  }

  /** Writes its users' RBs into the groups. What whole groups leave over is room for a poorer channel. */
  grant(): void {
    for (const { groups, onCount, granted, needed } of this.pools) {
      const used = groups.slice(0, onCount);
      const [blocks, total] = [blocksOf(used), sum(needed, (own) => own)];
      this.members.forEach(({ user }, i) => {
        const share = Math.min(needed[i] / total || 0, this.stretches ? 1 : granted[i] / blocks);
        for (const group of used) group.userBlocks[user] = share * group.resourceBlocks;
      });
    }
  }

  private rates(capMbps: number[]): { mbps: number[]; stretch: number } {
    const backhaulMbps = this.air.problem.backhaulMbps[this.cell];
    if (!this.stretches) return { mbps: shareBackhaul(this.members, capMbps, backhaulMbps), stretch: 1 };
    const [{ granted, blocks }] = this.pools;
    return shareTime(
      this.members,
      capMbps,
      granted.map((own) => own / blocks),
      backhaulMbps,
    );
  }

  private fits({ needed, granted }: Pool, blocks: number): boolean {
    const withinGrants = this.stretches || needed.every((own, i) => own <= granted[i] * ROUNDING);
    return withinGrants && sum(needed, (own) => own) <= blocks * ROUNDING;
  }

  private transmit(pool: Pool, onCount: number): void {
    pool.onCount = onCount;
    pool.groups.forEach(({ transmits }, place) => (transmits[this.cell] = Number(place < onCount)));
  }
}
