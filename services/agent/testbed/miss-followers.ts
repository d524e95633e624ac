// Of the misses that read one stream from the origin, only the one in front is charged for the backhaul.

export interface MissReader {
  /** The same for all that share their bytes. */
  transfer: object;
  /** The next byte that it will ask for, and the first from there on that is neither here nor on its way. */
  at: number;
  front: number;
  /** What it was granted in the last slot, and whether that was free of the backhaul. */
  slotBytes: number;
  followed: boolean;
}

/** For each that needs no backhaul in this slot, the most bytes that it can then take. */
export function followers<Reader extends MissReader>(readers: Reader[]): Map<Reader, number> {
  const mostBytes = new Map<Reader, number>();
  for (const reader of readers) {
    const { transfer, front, at } = reader;
    const group = readers.filter((other) => other.transfer === transfer && other.front === front);
    const chargedBytes = Math.max(...group.map(({ slotBytes, followed }) => (followed ? 0 : slotBytes)));
    // A follower that has kept up may be the faster, so it takes the lead, and a weak link holds nobody back.
    const [leader] = group
      .filter((other) => front - other.at <= Math.max(chargedBytes, other.slotBytes))
      .sort((a, b) => Math.round(b.slotBytes - a.slotBytes) || Number(b.followed) - Number(a.followed));
    const bytes = front - at + (leader ? chargedBytes : 0);
    if (reader !== leader && bytes >= 1) mostBytes.set(reader, bytes);
  }
  return mostBytes;
}
