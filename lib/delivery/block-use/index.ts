// A real cell sends nothing on blocks that it does not use. This turns any policy's grants into the bands
// that they really occupy, with the rates that follow. In turn, each cell works out its users' rates beside
// its neighbours' use and takes the fewest groups that carry them, until none changes.
import { LIMITS } from '../../limits.js';
import { linkModel } from '../../model/radio/link-model.js';
import { Groups } from '../../numeric/groups.js';
import { carriedMbps, strongestLinks, usableLinks, wholeBlocks, type MeasuredProblem } from '../bands.js';
import { carrierBlocks, toBandPlan } from '../block-groups.js';
import { capOf, weightOf, type Allocation, type DeliveryProblem } from '../problem.js';
import { Air } from './air.js';
import { CellUse, type Member } from './cell-use.js';
import { shareBackhaul } from './sharing.js';

/** Use and rates depend on each other. After the free rounds a cell only takes more, so that they settle. */
const ROUNDS = { free: 4, most: 8 };
/** Stands for a rate that only the neighbours' silence can give. */
const FAINT_MBPS_PER_RB = 1e-3;

/** What a policy's grants leave to the cells. */
export interface Latitude {
  /** Without bands: a cell's users share all its time, equally or in proportion to their RBs. Otherwise each keeps to its own. */
  time?: 'equal' | 'proportional';
  /** The rate that a controller named for a user, and whether it is meant as a limit. */
  stated?(user: number): Pick<Member, 'statedMbps' | 'shaped'>;
}

export function isSilentWhenIdle(problem: DeliveryProblem): problem is MeasuredProblem {
  return problem.powers !== undefined && linkModel(problem.powers.radio).silentWhenIdle;
}

/** For a policy that knows only rates with every cell on, so that it leaves no user out whom idle cells would spare. */
export function withFaintLinks(problem: MeasuredProblem): MeasuredProblem {
  const { powers } = problem;
  const model = linkModel(powers.radio);
  const linkMbpsPerRb = problem.linkMbpsPerRb.slice();
  strongestLinks(problem).forEach((link, user) => {
    if (link < 0 || linkMbpsPerRb[link] > 0) return;
    const signalMw = powers.linkMw[link];
    if (model.mbpsPerRb(model.sinr(signalMw, signalMw + powers.otherMw[user])) > 0)
      linkMbpsPerRb[link] = FAINT_MBPS_PER_RB;
  });
  return { ...problem, linkMbpsPerRb };
}

/** The same association, on the blocks that it needs. Only the allocation's RBs or airtime count, not its rates. */
export function onUsedBlocks(
  problem: MeasuredProblem,
  allocation: Allocation,
  latitude: Latitude = {},
): Allocation {
  const air = new Air(problem, allocation.bandPlan?.bands ?? [{ resourceBlocks: carrierBlocks(problem) }]);
  const cells = cellsOf(air, allocation, latitude);
  for (let round = 0; round < ROUNDS.most; round++)
    if (!cells.map((cell) => cell.adapt(round < ROUNDS.free)).includes(true)) break;
  for (const cell of cells) cell.grant();
  const bandPlan = toBandPlan(problem, air.groups);
  const { bands, airtime } = bandPlan;
  if (bands.length > LIMITS.bands) return allocation;

  const link = new Int32Array(problem.userCount).fill(-1);
  const mbps = new Float64Array(problem.userCount);
  for (const { members, cell } of cells) {
    const capMbps = members.map((member) => carriedMbps(problem, bands, airtime, member.user, member.link));
    shareBackhaul(members, capMbps, problem.backhaulMbps[cell]).forEach((rate, i) => {
      if (rate > 0) [link[members[i].user], mbps[members[i].user]] = [members[i].link, rate];
    });
  }
  return { link, mbps, resourceBlocks: wholeBlocks(problem, link, bands, airtime), bandPlan };
}

function cellsOf(
  air: Air,
  { link, resourceBlocks, bandPlan }: Allocation,
  { time, stated }: Latitude,
): CellUse[] {
  const { cellCount, linkCell, linkCached, powers } = air.problem;
  const usable = usableLinks(air.problem);
  const usersOf = new Groups(
    link.map((granted) => (usable[granted] ? linkCell[granted] : -1)),
    cellCount,
  );
  return Array.from({ length: cellCount }, (_, cell) => {
    const users = [...usersOf.of(cell)];
    const members = users.map((user): Member => {
      const cached = linkCached[link[user]] !== 0;
      const asked = { weight: weightOf(air.problem, user), capMbps: capOf(air.problem, user) };
      return { user, link: link[user], cached, statedMbps: 0, shaped: false, ...asked, ...stated?.(user) };
    });
    // A cell that cannot mute knows no airtime, so its users keep their whole RBs.
    const stretches = !bandPlan && time !== undefined && powers.canMute[cell] === 1;
    const grantedBlocks = bandPlan?.bands.map((band, index) =>
      users.map((user) => band.resourceBlocks * bandPlan.airtime[user * bandPlan.bands.length + index]),
    ) ?? [
      users.map((user) =>
        stretches && time === 'equal' ? weightOf(air.problem, user) : resourceBlocks[user],
      ),
    ];
    return users.length > 0 ? new CellUse(air, cell, members, grantedBlocks, stretches) : [];
  }).flat();
}
