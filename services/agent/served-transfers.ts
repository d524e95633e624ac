// The downloads and titles that a cell serves, each of which counts once for its cache however many slots it takes.
import { BYTES_PER_MBPS_MS } from '../../lib/model/traffic.js';
import { sum } from '../../lib/numeric/sum.js';
import type { CellRequest, CellSlot } from '../../lib/placement/reactions/types.js';
import type { Load } from './load.js';
import { missMbps } from './serving.js';

/** Keeps the price of a byte finite. */
const LEAST_BACKHAUL_MBPS = 0.1;
/**
 * How much a content's worth rests on all the requests that the cell hears, and not on the few that it serves.
 * Those show a trend several times sooner, and these the tastes of its own users.
 */
const HEARD_SHARE = 0.5;

/**
 * One slot's prices say little of a whole download's. A hit spares bytes and a fetch takes them, so both are
 * counted in slots of the whole backhaul.
 */
export function wholeBytePrice({ spareMbps, users, slotMs }: Load): number {
  return 1 / (Math.max(LEAST_BACKHAUL_MBPS, spareMbps + missMbps(users)) * slotMs * BYTES_PER_MBPS_MS);
}

interface Transfer {
  content: string;
  /** What has crossed this cell's backhaul for it. */
  missedBytes: number;
  /** The cache's policy would have its content. */
  wanted?: boolean;
}

export class ServedTransfers {
  /** Each user's latest. */
  private readonly byUser = new Map<string, Transfer>();
  /** Of the last slot: those that it first served, and all that missed in it. */
  private fresh: Transfer[] = [];
  private missing: Transfer[] = [];
  /** Their ratio is how much of a content a request takes here: a viewer plays one bitrate, and may move on. */
  private servedBytes = 0;
  private storedBytes = 0;
  /** Of every download or title that began within hearing. */
  private heardBytes = 0;

  constructor(private readonly contentBytes: (id: string) => number) {}

  /** Adds to what the cell learns from a slot the transfers that begin, and those that it serves for the first time. */
  addTo(cellSlot: CellSlot, load: Load): CellSlot {
    const { heard, hitGains } = load;
    this.follow(load);
    const begun = heard.content.filter(
      (_, i) => heard.need?.[i]?.waitingBytes && load.begun?.has(heard.user[i]),
    );
    this.heardBytes += sum(begun, this.contentBytes);
    if (this.storedBytes === 0) return cellSlot;
    const bytePrice = wholeBytePrice(load);
    const gainOf = (content: string, amongBytes: number): number =>
      (bytePrice * this.servedBytes * this.contentBytes(content)) / amongBytes;
    const priced = hitGains?.length === heard.user.length;
    const requests = this.fresh.map((transfer): CellRequest => {
      const { content } = transfer;
      const gain = priced ? hitGains[heard.user.findIndex((user) => this.byUser.get(user) === transfer)] : 1;
      return {
        content,
        served: true,
        gain,
        wholeGain: (1 - HEARD_SHARE) * gainOf(content, this.storedBytes),
      };
    });
    for (const content of begun)
      requests.push({
        content,
        served: false,
        gain: 0,
        wholeGain: HEARD_SHARE * gainOf(content, this.heardBytes),
      });
    return { ...cellSlot, requests: [...cellSlot.requests, ...requests], bytePrice };
  }

  /**
   * By content, the most that one wanted transfer of this slot has brought so far. Two may have brought the
   * same bytes. `wanted` is what the policy made of the slot.
   */
  brought(wanted: readonly string[]): Map<string, number> {
    for (const transfer of this.fresh) transfer.wanted = wanted.includes(transfer.content);
    const brought = new Map<string, number>();
    for (const { content, missedBytes } of this.missing.filter((transfer) => transfer.wanted))
      brought.set(content, Math.max(brought.get(content) ?? 0, missedBytes));
    return brought;
  }

  private follow({ users, begun, slotMs }: Load): void {
    for (const user of begun ?? []) this.byUser.delete(user);
    [this.fresh, this.missing] = [[], []];
    for (const { user, content, mbps, hit, waitingBytes } of users) {
      if (!waitingBytes) continue;
      let transfer = this.byUser.get(user);
      if (transfer?.content !== content) {
        this.byUser.set(user, (transfer = { content, missedBytes: 0 }));
        this.fresh.push(transfer);
        this.storedBytes += this.contentBytes(content);
      }
      const bytes = Math.round(mbps * slotMs * BYTES_PER_MBPS_MS);
      this.servedBytes += bytes;
      if (hit) continue;
      transfer.missedBytes += bytes;
      this.missing.push(transfer);
    }
  }
}
