// From the cells' reports to the solver's problem.
import type { MeasuredProblem } from '../../lib/delivery/bands.js';
import type { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';
import { sum } from '../../lib/numeric/sum.js';
import { dbmToMw } from '../../lib/model/radio/channel.js';
import { MOST_KEPT_IDS } from '../../lib/model/world/numbering.js';
import type { LinkSettings } from '../../lib/model/settings.js';
import { allOnMbpsPerRb, linkModel } from '../../lib/model/radio/link-model.js';

/** A measured total may differ from the sum of its parts by this share, through rounding alone. */
const ROUNDING = 1e-9;

/**
 * `reports` has a place for each cell, empty for those that sent none. Going through it in order
 * makes the problem independent of the order in which the reports arrived.
 */
export function buildProblem(
  reports: (wire.Report | undefined)[],
  cellIds: readonly string[],
  radio: LinkSettings,
  turn: number,
): MeasuredProblem {
  const cellCount = reports.length;
  const heardBy = reports.map((report) => report && heardIn(report));
  const entryCount = sum(heardBy, (heard) => heard?.user.length ?? 0);
  const resourceBlocks = new Int32Array(cellCount);
  const backhaulMbps = new Float64Array(cellCount);
  const userIndex = new Map<string, number>();
  // A user is in many reports, and its number finds it faster than its id. An entry is the index plus one.
  const userByNumber = new Int32Array(heardBy.some((heard) => heard?.numbers) ? MOST_KEPT_IDS : 0);
  const contents: string[] = [];
  const entryUser = new Int32Array(entryCount).fill(-1);
  const entryMw = new Float64Array(entryCount);
  const otherMw = new Float64Array(entryCount);
  const totalMw = new Float64Array(entryCount);
  const measuredMw = new Float64Array(entryCount);
  const strongestMw = new Float64Array(entryCount);
  const lastCell = new Int32Array(entryCount).fill(-1);
  const overheardBy = new Int32Array(entryCount).fill(-1);
  const linkCounts = new Int32Array(entryCount);

  let entry = -1;
  let linkCount = 0;
  for (let cell = 0; cell < cellCount; cell++) {
    const [report, heard] = [reports[cell], heardBy[cell]];
    if (!report || !heard) continue;
    resourceBlocks[cell] = report.resourceBlocks;
    backhaulMbps[cell] = report.backhaulMbps;
    const { txPowerDbm } = report;
    const numbers = heard.numbers?.user;
    for (let i = 0; i < heard.user.length; i++) {
      entry++;
      const number = numbers && numbers[i] < userByNumber.length ? numbers[i] : -1;
      let user =
        number >= 0 && userByNumber[number] > 0 ? userByNumber[number] - 1 : userIndex.get(heard.user[i]);
      if (user === undefined) {
        userIndex.set(heard.user[i], (user = contents.length));
        contents.push(heard.content[i]);
        totalMw[user] = otherMw[user] = heard.otherZonesMw?.[i] ?? 0;
        measuredMw[user] = heard.totalMw?.[i] ?? 0;
      }
      if (number >= 0) userByNumber[number] = user + 1;
      if (lastCell[user] === cell) continue;
      lastCell[user] = cell;
      entryUser[entry] = user;
      totalMw[user] += entryMw[entry] = dbmToMw(txPowerDbm + heard.gainDb[i]);
      strongestMw[user] = Math.max(strongestMw[user], entryMw[entry]);
      linkCounts[user]++;
      linkCount++;
    }
  }

  const overheard = reports.map((report, cell) =>
    (report?.overheard ?? []).flatMap(({ user: id, gainDb }) => {
      const user = userIndex.get(id);
      const isNew = user !== undefined && overheardBy[user] !== cell && !heardBy[cell]!.user.includes(id);
      if (!isNew) return [];
      const mw = dbmToMw(report!.txPowerDbm + gainDb);
      overheardBy[user] = cell;
      totalMw[user] += mw;
      strongestMw[user] = Math.max(strongestMw[user], mw);
      linkCounts[user]++;
      linkCount++;
      return { user, mw };
    }),
  );

  const userCount = contents.length;
  const model = linkModel(radio);
  const drowned = new Uint8Array(userCount);
  for (let user = 0; user < userCount; user++) {
    const unreportedMw = measuredMw[user] - totalMw[user];
    if (!(unreportedMw > ROUNDING * totalMw[user])) continue;
    totalMw[user] = measuredMw[user];
    // Its strongest cell may be among the silent ones, and then no link is spared the control floor.
    drowned[user] = Number(
      !model.usable(strongestMw[user], totalMw[user], strongestMw[user] >= unreportedMw),
    );
    otherMw[user] = drowned[user] ? totalMw[user] : otherMw[user] + unreportedMw;
  }
  const linkStart = new Int32Array(userCount + 1);
  for (let user = 0; user < userCount; user++) linkStart[user + 1] = linkStart[user] + linkCounts[user];
  const nextLink = linkStart.slice(0, userCount);
  const linkCell = new Int32Array(linkCount);
  const linkMbpsPerRb = new Float64Array(linkCount);
  const linkMw = new Float64Array(linkCount);
  const linkCached = new Uint8Array(linkCount);
  const linkBarred = overheard.some((users) => users.length > 0) ? new Uint8Array(linkCount) : undefined;
  entry = -1;
  for (let cell = 0; cell < cellCount; cell++) {
    for (const { user, mw } of overheard[cell]) {
      const link = nextLink[user]++;
      [linkCell[link], linkMw[link], linkBarred![link]] = [cell, drowned[user] ? 0 : mw, 1];
    }
    const heard = heardBy[cell];
    for (let i = 0; heard && i < heard.user.length; i++) {
      const user = entryUser[++entry];
      if (user < 0) continue;
      const link = nextLink[user]++;
      linkCell[link] = cell;
      const signalMw = (linkMw[link] = drowned[user] ? 0 : entryMw[entry]);
      linkMbpsPerRb[link] = allOnMbpsPerRb(model, signalMw, totalMw[user], signalMw >= strongestMw[user]);
      linkCached[link] = heard.cached?.[i] ? 1 : 0;
    }
  }

  const canMute = Uint8Array.from(reports, (report) => Number(report?.canMute ?? false));
  const powers = { radio, linkMw, otherMw: otherMw.slice(0, userCount), canMute };
  return {
    cellCount,
    cellIds: [...cellIds],
    resourceBlocks,
    backhaulMbps,
    userCount,
    userIds: [...userIndex.keys()],
    contents,
    linkStart,
    linkCell,
    linkMbpsPerRb,
    linkCached,
    ...(linkBarred && { linkBarred }),
    powers,
    turn,
  };
}

/**
 * Leaves each of the cells, which must be always on, only the users that it would serve in fallback too:
 * those that hear it best. To the others it is interference.
 */
export function keepOwnUsers(problem: MeasuredProblem, cells: readonly boolean[]): void {
  const { linkStart, linkCell, linkMbpsPerRb, powers } = problem;
  for (let user = 0; user < problem.userCount; user++) {
    const strongestMw = Math.max(...powers.linkMw.subarray(linkStart[user], linkStart[user + 1]));
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (!cells[linkCell[link]] || powers.linkMw[link] === strongestMw) continue;
      powers.otherMw[user] += powers.linkMw[link];
      powers.linkMw[link] = linkMbpsPerRb[link] = 0;
    }
  }
}
