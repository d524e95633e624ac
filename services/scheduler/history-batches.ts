// From a slot's problem to the requests that the provider learns from.
import type { Writer } from 'protobufjs/minimal.js';
import type { DeliveryProblem } from '../../lib/delivery/problem.js';
import type { Muting } from '../../lib/learning/link-value.js';
import { LIMITS } from '../../lib/limits.js';
import { encode } from '../../lib/protocol/encode.js';
import { wire } from '../../lib/protocol/messages.js';
import { linkValues } from './link-values.js';

/** Requests to learn from, each as one of the problem's users. */
export interface SlotRequests {
  problem: DeliveryProblem;
  /** Each is given in one slot only. */
  distinct?: true;
}

export interface Batch {
  cells: string[];
  /** The `requests` of a History, to follow its other fields. */
  coded: Uint8Array;
}

/** Puts the links from `start` to before `end` into `ranked`, best first, and returns how many to send. */
function rankLinks(
  ranked: number[],
  start: number,
  end: number,
  values: Float64Array,
  strength: Float64Array,
): number {
  // By insertion: for so few, `sort` costs several times as much.
  for (let link = start; link < end; link++) {
    let at = link - start;
    for (; at > 0; at--) {
      const other = ranked[at - 1];
      if (!((values[link] - values[other] || strength[link] - strength[other]) > 0)) break;
      ranked[at] = other;
    }
    ranked[at] = link;
  }
  let count = end - start;
  // A request needs a link on the wire, even one that is worth nothing.
  while (count > 1 && values[ranked[count - 1]] === 0) count--;
  return Math.min(count, LIMITS.linksPerUser);
}

/** A slot's requests in batches that each fit one message. */
export function* batches(
  { problem, distinct }: SlotRequests,
  muting: Muting | undefined,
  mostBytes: number,
): Generator<Batch> {
  const values = linkValues(problem, muting);
  const { cellIds, userIds: users, contents, linkStart, linkCell } = problem;
  // Rates tie at a curve's cap and at 0, and the first link names the user's location.
  const strength = problem.powers?.linkMw ?? values;
  const links: number[] = [];
  const places = new Int32Array(cellIds.length);
  // One for each number of links, used over and over: a city's requests would keep the collector busy.
  const drafts: { requests: [wire.IRequest] }[] = [];
  let user = 0;

  const write = (cells: string[], writer: Writer): Writer => {
    places.fill(-1);
    const first = user;
    const end = Math.min(users.length, first + LIMITS.requestsPerBatch);
    // An upper estimate, at three bytes a character.
    for (let bytes = 0; user < end && bytes < LIMITS.partBytes; user++) {
      const count = rankLinks(links, linkStart[user], linkStart[user + 1], values, strength);
      for (let i = 0; i < count; i++)
        if (places[linkCell[links[i]]] < 0) bytes += 3 * cellIds[linkCell[links[i]]].length + 3;
      bytes += 3 * (users[user].length + contents[user].length) + 7 * count + (distinct ? 18 : 16);
      if (bytes > mostBytes && user > first) break;
      drafts[count] ??= { requests: [{ user: '', content: '', linkCells: [], linkMbpsPerRb: [], distinct }] };
      const request = drafts[count].requests[0];
      request.user = users[user];
      request.content = contents[user];
      for (let i = 0; i < count; i++) {
        const cell = linkCell[links[i]];
        if (places[cell] < 0) places[cell] = cells.push(cellIds[cell]) - 1;
        request.linkCells![i] = places[cell];
        request.linkMbpsPerRb![i] = values[links[i]];
      }
      wire.History.encode(drafts[count], writer);
    }
    return writer;
  };
  while (user < users.length) {
    const cells: string[] = [];
    yield { cells, coded: encode({ encode: write }, cells) };
  }
}
