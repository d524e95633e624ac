// From the cells' reports to the solver's problem.
import { strongestLinks, type MeasuredProblem } from '../../lib/delivery/bands.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { LinkSettings } from '../../lib/model/settings.js';
import { allOnMbpsPerRb, linkModel, type LinkModel } from '../../lib/model/radio/link-model.js';
import { Groups } from '../../lib/numeric/groups.js';
import { ReportedLinks } from './reported-links.js';

/** A measured total may differ from the sum of its parts by this share, through rounding alone. */
const ROUNDING = 1e-9;

/** Per user. `otherMw` is from cells that are not its links, and a `drowned` one can use no link. */
interface Reception {
  totalMw: Float64Array;
  /** Of the links that are not barred. */
  strongestMw: Float64Array;
  otherMw: Float64Array;
  drowned: Uint8Array;
}

function receptionOf(links: ReportedLinks, model: LinkModel): Reception {
  const { user: linkUser, mw, count, firstBarred, measuredMw } = links;
  const otherMw = new Float64Array(links.otherMw);
  const totalMw = otherMw.slice();
  const strongestMw = new Float64Array(otherMw.length);
  const drowned = new Uint8Array(otherMw.length);
  for (let link = 0; link < count; link++) {
    totalMw[linkUser[link]] += mw[link];
    if (link < firstBarred) strongestMw[linkUser[link]] = Math.max(strongestMw[linkUser[link]], mw[link]);
  }
  for (let user = 0; user < otherMw.length; user++) {
    const unreportedMw = measuredMw[user] - totalMw[user];
    if (!(unreportedMw > ROUNDING * totalMw[user])) continue;
    totalMw[user] = measuredMw[user];
    // Its strongest cell may be among the silent ones, and then no link is spared the control floor.
    drowned[user] = Number(
      !model.usable(strongestMw[user], totalMw[user], strongestMw[user] >= unreportedMw),
    );
    otherMw[user] = drowned[user] ? totalMw[user] : otherMw[user] + unreportedMw;
  }
  return { totalMw, strongestMw, otherMw, drowned };
}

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
  const model = linkModel(radio);
  const reported = new ReportedLinks(reports);
  const { contents, count: linkCount, firstBarred } = reported;
  const { totalMw, strongestMw, otherMw, drowned } = receptionOf(reported, model);
  const userCount = contents.length;
  const { start: linkStart, members } = new Groups(reported.user.subarray(0, linkCount), userCount);
  const linkCell = new Int32Array(linkCount);
  const linkMbpsPerRb = new Float64Array(linkCount);
  const linkMw = new Float64Array(linkCount);
  const linkCached = new Uint8Array(linkCount);
  const linkBarred = firstBarred < linkCount ? new Uint8Array(linkCount) : undefined;
  for (let user = 0; user < userCount; user++) {
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      const entry = members[link];
      const signalMw = (linkMw[link] = drowned[user] ? 0 : reported.mw[entry]);
      linkCell[link] = reported.cell[entry];
      linkCached[link] = reported.takesNoBackhaul[entry];
      if (entry >= firstBarred) linkBarred![link] = 1;
      else
        linkMbpsPerRb[link] = allOnMbpsPerRb(model, signalMw, totalMw[user], signalMw >= strongestMw[user]);
    }
  }

  const canMute = Uint8Array.from(reports, (report) => Number(report?.canMute ?? false));
  const powers = { radio, linkMw, otherMw, canMute };
  return {
    cellCount: reports.length,
    cellIds: [...cellIds],
    resourceBlocks: Int32Array.from(reports, (report) => report?.resourceBlocks ?? 0),
    backhaulMbps: Float64Array.from(reports, (report) => report?.backhaulMbps ?? 0),
    userCount,
    userIds: [...reported.userIndex.keys()],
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
 * those that hear it best, or are held there. To the others it is interference.
 */
export function keepOwnUsers(problem: MeasuredProblem, cells: readonly boolean[]): void {
  const { linkStart, linkCell, linkMbpsPerRb, powers } = problem;
  const strongest = strongestLinks(problem);
  for (let user = 0; user < problem.userCount; user++) {
    const strongestMw = powers.linkMw[strongest[user]];
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (!cells[linkCell[link]] || powers.linkMw[link] === strongestMw) continue;
      powers.otherMw[user] += powers.linkMw[link];
      powers.linkMw[link] = linkMbpsPerRb[link] = 0;
    }
  }
}
