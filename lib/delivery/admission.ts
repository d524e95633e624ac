import { Association } from './association.js';
import type { Links } from './links.js';

const UNSEEN = -1;
const CLOSED = 2 ** 31 - 1;

/**
 * Seats as many users as the RBs allow, each on its `wanted` link where there is room (-1 leaves a
 * user out). A cell that too many want takes a window of them that advances with the turn, so nobody
 * waits for ever. The others go wherever room is, or can be made, by the best `score`.
 */
export function admit(links: Links, wanted: Int32Array, score: Float64Array): Association {
  const { cellCount, userCount, linkCell, resourceBlocks, turn } = links.problem;
  const association = new Association(links);
  const demand = new Int32Array(cellCount);
  for (let user = 0; user < userCount; user++) if (wanted[user] >= 0) demand[linkCell[wanted[user]]]++;

  const arrived = new Int32Array(cellCount);
  const waiting: { user: number; place: number }[] = [];
  for (let user = 0; user < userCount; user++) {
    if (wanted[user] < 0) continue;
    const cell = linkCell[wanted[user]];
    const size = demand[cell];
    const seats = resourceBlocks[cell];
    const place = size <= seats ? 0 : (arrived[cell]++ + size - (((turn % size) * seats) % size)) % size;
    if (place < seats) association.move(user, wanted[user]);
    else waiting.push({ user, place });
  }
  if (waiting.length > 0) {
    const seat = seatFinder(links, association, score);
    for (const { user } of waiting.sort((a, b) => a.place - b.place)) seat(user);
  }
  return association;
}

/** Breadth-first search for an augmenting path, which moves seated users but never unseats one. */
export function seatFinder(
  links: Links,
  association: Association,
  score: Float64Array,
): (user: number) => void {
  const { cellCount, linkStart, linkCell, resourceBlocks } = links.problem;
  const seenBy = new Int32Array(cellCount).fill(UNSEEN);
  const enteredBy = new Int32Array(cellCount);
  const queue = new Int32Array(cellCount);
  let queued = 0;
  let exit = -1;
  let exitGain = -Infinity;

  const explore = (seeker: number, user: number): void => {
    const held = user === seeker ? 0 : score[association.link[user]];
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (links.logRate[link] === -Infinity) continue;
      const cell = linkCell[link];
      if (association.load[cell] < resourceBlocks[cell]) {
        if (exit >= 0 && score[link] - held <= exitGain) continue;
        exit = link;
        exitGain = score[link] - held;
      } else if (seenBy[cell] !== seeker && seenBy[cell] !== CLOSED) {
        seenBy[cell] = seeker;
        enteredBy[cell] = link;
        queue[queued++] = cell;
      }
    }
  };

  return (seeker) => {
    queued = 0;
    exit = -1;
    explore(seeker, seeker);
    for (let head = 0; exit < 0 && head < queued; head++) {
      for (let user = association.first[queue[head]]; user >= 0; user = association.next[user]) {
        explore(seeker, user);
      }
    }
    // Cells with no way out now will have none for a later user either.
    if (exit < 0) for (let i = 0; i < queued; i++) seenBy[queue[i]] = CLOSED;
    for (let link = exit; link >= 0;) {
      const user = links.user[link];
      const left = association.link[user];
      association.move(user, link);
      link = left < 0 ? -1 : enteredBy[linkCell[left]];
    }
  };
}
