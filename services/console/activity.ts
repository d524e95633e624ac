// What a testbed's real clients do, from the traffic in the cells' outcomes.
import type { SlotRecord } from '../../lib/figures/record.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { FinishedDownload, RecentUser, RunningDownload, Transfer } from './api.js';
import { rounded } from './figures.js';

type SeenUser = Omit<RecentUser, 'position'>;

function transferOf(cell: string, download: wire.Download | wire.Progress): Transfer {
  const { user, content, hit, bytes, transferMs } = download;
  const mbps = bytes > 0 && transferMs > 0 ? rounded((8 * bytes) / (1000 * transferMs)) : null;
  return { user, content, cell, hit, bytes, transferMs: rounded(transferMs), mbps };
}

/** The longest running first. */
export function runningDownloads({ outcomes }: SlotRecord): RunningDownload[] {
  return outcomes
    .flatMap(({ cell, traffic }) =>
      (traffic?.inProgress ?? []).map((one) => ({ ...transferOf(cell, one), totalBytes: one.totalBytes })),
    )
    .sort((a, b) => b.transferMs - a.transferMs);
}

/** The latest downloads and users, which outlast the slots that the console keeps. */
export class Activity {
  /** Newest first. */
  readonly finished: FinishedDownload[] = [];
  /** Least recently active first. */
  private readonly seen = new Map<string, SeenUser>();

  /** The first few names that a radio driver has reported. */
  readonly driverUsers = new Set<string>();

  /** Most recently active first, and in name order within a slot, so that rows keep still. */
  get users(): SeenUser[] {
    return [...this.seen.values()].sort((a, b) => b.slot - a.slot || (a.id < b.id ? -1 : 1));
  }

  add({ slot, outcomes }: SlotRecord): void {
    for (const { cell, users, traffic } of outcomes) {
      if (!traffic) continue;
      for (const user of traffic.driverUsers)
        if (this.driverUsers.size < CONSOLE_LIMITS.recentUsers) this.driverUsers.add(user);
      for (const { user } of [...users, ...traffic.inProgress]) this.see(user, cell, slot);
      for (const { user, bytes } of traffic.users) this.see(user, cell, slot).bytes += bytes;
      for (const download of traffic.downloads) {
        const user = this.see(download.user, cell, slot);
        user.downloads++;
        user.hits += Number(download.hit);
        const { waitMs, status, complete } = download;
        this.finished.unshift({
          ...transferOf(cell, download),
          slot,
          waitMs: rounded(waitMs),
          status,
          complete,
        });
      }
      this.finished.splice(CONSOLE_LIMITS.listedDownloads);
    }
  }

  copy(): Activity {
    const copy = new Activity();
    copy.finished.push(...this.finished);
    for (const [id, user] of this.seen) copy.seen.set(id, user);
    for (const user of this.driverUsers) copy.driverUsers.add(user);
    return copy;
  }

  private see(id: string, cell: string, slot: number): SeenUser {
    const { seen } = this;
    const user = { downloads: 0, hits: 0, bytes: 0, ...seen.get(id), id, cell, slot };
    seen.delete(id);
    seen.set(id, user);
    if (seen.size > CONSOLE_LIMITS.recentUsers) seen.delete(seen.keys().next().value!);
    return user;
  }
}

/** The activity up to any slot of a recording, from copies that are kept as it is read through once. */
export class RecordedActivity {
  private readonly latest = new Activity();
  private readonly copies: Activity[] = [];

  /** Give it each slot in turn, but for the damaged. */
  add(record: SlotRecord, index: number): void {
    while (this.copies.length * CONSOLE_LIMITS.recentUserSlots <= index) this.copies.push(this.latest.copy());
    this.latest.add(record);
  }

  /** `read` gives a slot by its index, or nothing if it is damaged. */
  upTo(last: number, read: (index: number) => SlotRecord | undefined): Activity {
    const nearest = Math.floor(last / CONSOLE_LIMITS.recentUserSlots);
    const activity = this.copies[nearest]?.copy() ?? new Activity();
    for (let index = Math.max(0, nearest) * CONSOLE_LIMITS.recentUserSlots; index <= last; index++) {
      const record = read(index);
      if (record) activity.add(record);
    }
    return activity;
  }
}
