import { Scorecard } from '../../figures/expect/scorecard.js';
import type { Mode, RunResult } from '../../figures/types.js';
import type { wire } from '../../protocol/messages.js';
import { recordedPopulation, type RecordedSlot } from '../format.js';
import type { Recording } from '../reader.js';
import type { SlotContext } from './stages.js';
import type { DiffedRecording } from './types.js';

/** One of two recordings, read once from start to end. It holds one slot at a time. */
export class Side {
  readonly about: DiffedRecording;
  private readonly records: Iterator<RecordedSlot, undefined>;
  private readonly scorecard: Scorecard;
  private ahead?: RecordedSlot;
  /** Kept, since a slot with no scheduler does not list them. */
  private injected: wire.Event[] = [];

  constructor(
    path: string,
    private readonly recording: Recording,
  ) {
    const { header, format, end } = recording;
    const heard = recording.slots > 0 ? recording.read(recording.slots - 1).slot + 1 : 0;
    this.about = { path, format, slots: heard + (end?.skippedSlots ?? 0), cutShort: !end };
    const network = { mode: header.mode as Mode, cells: header.cells.length, users: header.users };
    const settings = { ...header.settings, expect: [] };
    this.scorecard = new Scorecard(settings, network, {}, recordedPopulation(header));
    this.records = recording[Symbol.iterator]();
    this.ahead = this.records.next().value;
  }

  /** The next slot that was heard. */
  get nextSlot(): number {
    return this.ahead?.slot ?? Infinity;
  }

  get events(): SlotContext['events'] {
    return [...this.recording.header.settings.events, ...this.injected];
  }

  /** Undefined if nothing was heard of the slot. */
  take(slot: number): RecordedSlot | undefined {
    const record = this.ahead;
    if (record?.slot !== slot) return undefined;
    this.ahead = this.records.next().value;
    this.scorecard.add(record);
    if (record.openings.length > 0) this.injected = record.openings.flatMap(({ events }) => events);
    return record;
  }

  /** Of the first `slots`, once those that were heard have been taken. */
  result(slots: number): RunResult {
    this.scorecard.skip(Math.max(0, slots - this.scorecard.slots));
    return this.scorecard.result();
  }
}
