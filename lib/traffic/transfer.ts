// One file or segment on its way to a user, in whole bytes.

/** Plain data, so that it can be stored. Times count from slot 0. */
export interface Transfer {
  id: string;
  content: string;
  bytes: number;
  /** When the user came to want it. A file may have queued since. */
  askedMs: number;
  receivedBytes: number;
  hitBytes: number;
  /** What the last slot brought. */
  lastBytes: number;
  /** The wait for its first byte, which is added at its end. */
  delayMs: number;
  /** When its last byte is with the user. Known once a cell has sent it. */
  endMs?: number;
}

/** What one cell sent one user in one slot. */
export interface Sent {
  requestId: string;
  cell: string;
  bytes: number;
  hit: boolean;
  /** The cell's wait for a miss's first byte. */
  backhaulDelayMs: number;
  /** When the last of them came, where a real client has timed it. */
  lastByteMs?: number;
}

export function newTransfer(id: string, content: string, bytes: number, askedMs: number): Transfer {
  return { id, content, bytes, askedMs, receivedBytes: 0, hitBytes: 0, lastBytes: 0, delayMs: 0 };
}

export const waitingBytesOf = (transfer?: Transfer): number =>
  transfer ? transfer.bytes - transfer.receivedBytes : 0;

/** Takes what was sent between these two times, and returns how many bytes of it were waiting. */
export function receive(transfer: Transfer, sent: Sent | undefined, fromMs: number, toMs: number): number {
  const { receivedBytes: before, lastBytes } = transfer;
  if (sent?.requestId === transfer.id) {
    const { bytes, hit, backhaulDelayMs } = sent;
    const taken = Math.min(Math.floor(bytes), waitingBytesOf(transfer));
    if (transfer.receivedBytes === 0) transfer.delayMs = hit ? 0 : backhaulDelayMs;
    transfer.receivedBytes += taken;
    if (hit) transfer.hitBytes += taken;
  }
  const bytes = (transfer.lastBytes = transfer.receivedBytes - before);
  // The last bytes come at the pace of the slot before. With no such slot, they take all of this one.
  if (bytes > 0 && waitingBytesOf(transfer) === 0)
    transfer.endMs =
      sent?.lastByteMs ??
      fromMs + Math.ceil((toMs - fromMs) * Math.min(1, bytes / lastBytes)) + transfer.delayMs;
  return bytes;
}
