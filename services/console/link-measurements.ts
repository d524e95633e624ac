import type { SlotRecord } from '../../lib/figures/record.js';
import type { wire } from '../../lib/protocol/messages.js';

/** What one cell measured of one user. */
export interface LinkMeasurement {
  report: wire.Report;
  /** Absent where the cell only overhears the user, and may not serve it. */
  heard?: wire.HeardUser;
  receivedDbm: number;
}

export type OfferedLink = Required<LinkMeasurement>;

export const isOffered = (link: LinkMeasurement): link is OfferedLink => link.heard !== undefined;

/** Each user's links in a slot, strongest first; with `only`, just that user's. */
export function linkMeasurements({ reports }: SlotRecord, only?: string): Map<string, LinkMeasurement[]> {
  const users = new Map<string, LinkMeasurement[]>();
  for (const report of reports) {
    for (const heard of report.users) {
      if (only !== undefined && heard.user !== only) continue;
      const link = { report, heard, receivedDbm: report.txPowerDbm + heard.gainDb };
      const list = users.get(heard.user);
      if (!list) users.set(heard.user, [link]);
      else if (list.at(-1)!.report !== report) list.push(link);
    }
  }
  for (const report of reports) {
    for (const { user, gainDb } of report.overheard) {
      const list = users.get(user);
      if (list?.every((link) => link.report !== report))
        list.push({ report, receivedDbm: report.txPowerDbm + gainDb });
    }
  }
  for (const list of users.values()) list.sort((a, b) => b.receivedDbm - a.receivedDbm);
  return users;
}
