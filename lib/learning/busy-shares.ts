// Placement weighs a user by the share of slots in which it takes part. A download or a title is learnt as one
// request, and takes many slots.
import type { PlacementCell, PlacementUser } from '../model/placement-problem.js';
import { BYTES_PER_MBPS_MS, fileBytes, titleMs, type Traffic } from '../model/traffic.js';
import type { World } from '../model/world/types.js';
import { sum } from '../numeric/sum.js';

/** A queue's delay has no bound at full load, where players step down and users give up. */
const MOST_LOAD = 0.9;

/** A player takes the highest bitrate that it can get. */
function requestBytes(traffic: Traffic, loggedBytes?: number): number {
  if (traffic.kind === 'saturated') return 0;
  if (traffic.kind === 'downloads') return fileBytes(traffic, loggedBytes);
  return titleMs(traffic, loggedBytes) * traffic.ladderMbps.at(-1)! * BYTES_PER_MBPS_MS;
}

/** Makes each content's probability its share of the user's bytes, and returns the mean bytes of a request. */
function weighBySize(user: PlacementUser, bytesOf: (content: number) => number): number {
  const { contents, probabilities } = user;
  const listed = sum(probabilities, (probability) => probability);
  const meanBytes = sum(contents, (content, i) => probabilities[i] * bytesOf(content)) / listed;
  if (meanBytes > 0)
    user.probabilities = probabilities.map((own, i) => (own * bytesOf(contents[i])) / meanBytes);
  return meanBytes;
}

/** What a miss gets of its best cell with nobody else there. */
function aloneMbps({ locations }: PlacementUser, cells: PlacementCell[]): number {
  return sum(locations, ({ probability, linkCell, linkMbpsPerRb }) => {
    const mbps = Array.from(linkCell, (cell, link) =>
      Math.min(cells[cell].backhaulMbps, cells[cell].resourceBlocks * linkMbpsPerRb[link]),
    );
    return probability * Math.max(0, ...mbps);
  });
}

/**
 * Turns the activities of the world's users whose traffic is finite from requests in a slot into the chance of
 * having bytes waiting. Cells are taken for processor-sharing queues that are all alike.
 */
export function toBusyShares(
  { users, cells }: { users: PlacementUser[]; cells: PlacementCell[] },
  world: World,
  slotMs: number,
  /** Per content, if a log has sizes. */
  loggedBytes?: Float64Array,
): void {
  const covered = users.filter(({ locations }) => locations.length > 0);
  const cellMbps = sum(covered, (user) => aloneMbps(user, cells)) / (covered.length || 1);
  const loads = users.slice(0, world.userCount).flatMap((user, index) => {
    const { traffic } = world.classOf(index);
    if (traffic.kind === 'saturated') return [];
    const meanBytes =
      loggedBytes && weighBySize(user, (content) => requestBytes(traffic, loggedBytes[content]));
    const offeredMbps = (user.activity * (meanBytes || requestBytes(traffic))) / (slotMs * BYTES_PER_MBPS_MS);
    return { user, load: offeredMbps && Math.min(1, offeredMbps / cellMbps) };
  });
  const cellLoad = sum(loads, ({ user, load }) => user.locations.length > 0 && load) / cells.length;
  for (const { user, load } of loads) user.activity = Math.min(1, load / (1 - Math.min(MOST_LOAD, cellLoad)));
}
