import type { SlotRecord } from '../../lib/figures/record.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import { sum } from '../../lib/numeric/sum.js';

/** Slots that outlive the window because a page may be showing them, for each way of asking. */
const KEPT = 4;

function entriesIn({ reports, outcomes }: SlotRecord): number {
  const overheard = sum(reports, (report) => report.overheard.length);
  return overheard + sum([...reports, ...outcomes], ({ users }) => 1 + users.length);
}

/** The latest slots, in bounded memory. */
export class RecentSlots {
  private readonly window: SlotRecord[] = [];
  private entries = 0;
  private readonly kept = { shown: new Map<number, SlotRecord>(), named: new Map<number, SlotRecord>() };

  get first(): SlotRecord | undefined {
    return this.window[0];
  }

  get last(): SlotRecord | undefined {
    return this.window.at(-1);
  }

  add(record: SlotRecord): void {
    const { window } = this;
    window.push(record);
    this.entries += entriesIn(record);
    while (
      window.length > CONSOLE_LIMITS.recentSlots ||
      (window.length > 1 && this.entries > CONSOLE_LIMITS.recentEntries)
    )
      this.entries -= entriesIn(window.shift()!);
  }

  get(slot?: number): SlotRecord | undefined {
    const { shown, named } = this.kept;
    const record =
      slot === undefined
        ? this.last
        : (this.window.find((one) => one.slot === slot) ?? named.get(slot) ?? shown.get(slot));
    if (!record) return undefined;
    const kept = slot === undefined ? shown : named;
    kept.delete(record.slot);
    kept.set(record.slot, record);
    if (kept.size > KEPT) kept.delete(kept.keys().next().value!);
    return record;
  }
}
