import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { countSlot, type CountedSlot } from '../../lib/figures/counts.js';
import type { Population } from '../../lib/figures/population.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import {
  openRecording,
  recordedPopulation,
  type RecordedSlot,
  type Recording,
} from '../../lib/recording/index.js';
import { InputError } from '../../lib/errors.js';
import { RecordedActivity, type Activity } from './activity.js';
import type { Status } from './api.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import { EventLog } from './event-log.js';
import { Topology } from './topology.js';
import { Series } from './series.js';
import type { Source } from './source.js';
import { countShown, PLAYBACK_HOLD_SLOTS, PlaybackHold, type ShownRecord } from './user-experience.js';
import { UserHistories, type UserColumns } from './user-history.js';

/** The charts have this many points spread evenly, and up to as many again around events. */
const EVEN_POINTS = CONSOLE_LIMITS.chartPoints / 2;
/** How long reading may hold up other requests. One user's history goes as far back as this allows. */
const TURN_MS = 250;

const isPowerOfTwo = (count: number): boolean => (count & (count - 1)) === 0;

/** A recording, read a slot at a time. */
export class Playback implements Source {
  readonly topology: Topology;
  readonly population: Population;
  readonly events: EventLog;
  readonly series: Series;
  /** By a slot's index. */
  private readonly histories = new UserHistories();
  private readonly run = randomUUID();
  private hasPlayers = false;
  private readonly clients = new RecordedActivity();
  private firstSlot = 0;
  private lastSlot = 0;
  private last?: { index: number; record: RecordedSlot };

  private constructor(
    private readonly recording: Recording,
    private readonly name: string,
  ) {
    this.population = recordedPopulation(recording.header);
    this.series = new Series(this.population, Infinity);
    this.events = new EventLog(recording.header.settings.slotMs, () => recording.header.settings.events);
    this.topology = new Topology(
      recording.header.settings,
      {
        cells: recording.header.cells,
        positions(record) {
          const positions = new Map((record as RecordedSlot).positions.map((at) => [at.user, at]));
          return (user) => positions.get(user);
        },
      },
      this.events.outages.lastCells,
    );
  }

  static async open(path: string, name: string): Promise<Playback> {
    const recording = openRecording(path);
    try {
      if (recording.slots === 0) throw new InputError(`${path}: it holds no slot. Record a longer run.`);
      const playback = new Playback(recording, name);
      playback.lastSlot = playback.read(recording.slots - 1).slot;
      playback.firstSlot = playback.read(0).slot;
      await playback.survey();
      return playback;
    } catch (error) {
      recording.close();
      throw error;
    }
  }

  status(): Status {
    const { firstSlot, lastSlot, recording } = this;
    return {
      network: this.name,
      run: this.run,
      upcoming: null,
      status: 'recording',
      lockstep: recording.header.lockstep,
      firstSlot,
      lastSlot,
      plan: null,
      services: [],
      entry: null,
      events: this.events.list().filter(({ pending }) => !pending),
      droppedEvents: this.events.dropped,
      healthy: null,
      reasons: [],
      notices: recording.end
        ? []
        : ['This recording was cut short, or its run was still going when it was opened.'],
    };
  }

  async record(slot = this.firstSlot): Promise<SlotRecord | undefined> {
    const index = this.indexOf(slot);
    return index === undefined ? undefined : this.withHeldPlaybacks(this.read(index), index);
  }

  userHistory(user: string, slot: number): ReturnType<Source['userHistory']> {
    const { histories } = this;
    const slots: UserColumns[] = [];
    const endMs = performance.now() + TURN_MS;
    for (let index = this.indexOf(slot) ?? -1; index >= 0 && slots.length < histories.capacity; index--) {
      if (!histories.get(index) && slots.length > 1 && performance.now() > endMs) break;
      const record = histories.get(index) ? undefined : this.outline(index);
      const columns = record
        ? histories.add(index, this.withHeldPlaybacks(record, index))
        : histories.get(index);
      if (columns) slots.push(columns);
    }
    return histories.of(user, slots.reverse());
  }

  activity(record?: SlotRecord): Activity {
    const last = (record && this.indexOf(record.slot)) ?? -1;
    return this.clients.upTo(last, (index) => this.outline(index));
  }

  /** Recordings hold hits and misses, but no cache's contents. */
  async cache(): Promise<null> {
    return null;
  }

  async close(): Promise<void> {
    this.recording.close();
  }

  private indexOf(slot: number): number | undefined {
    // Slots rise with the index, and faster only where some were skipped.
    const { slots } = this.recording;
    let high = Math.min(slot - this.firstSlot, slots - 1);
    let low = Math.max(0, slots - 1 - (this.lastSlot - slot));
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const record = this.read(middle);
      if (record.slot === slot) return middle;
      if (record.slot < slot) low = middle + 1;
      else high = middle - 1;
    }
    return undefined;
  }

  private read(index: number): RecordedSlot {
    if (this.last?.index !== index) this.last = { index, record: this.recording.read(index) };
    for (const { cell } of this.last.record.outcomes) this.topology.addCell(cell);
    return this.last.record;
  }

  /** Undefined for a damaged slot, which says so when it is asked for and must not hide the others. */
  private outline(index: number): RecordedSlot | undefined {
    try {
      return this.recording.outline(index);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  private withHeldPlaybacks(record: RecordedSlot, index: number): ShownRecord {
    if (record.playbacks || !this.hasPlayers) return record;
    const hold = new PlaybackHold();
    for (let before = Math.max(0, index - PLAYBACK_HOLD_SLOTS); before < index; before++) {
      const earlier = this.outline(before);
      if (earlier) hold.next(earlier);
    }
    return hold.next(record);
  }

  /** Every slot is read, since an outage may be in any of them. */
  private async survey(): Promise<void> {
    const { series, events, population } = this;
    const { slots } = this.recording;
    const stride = Math.ceil(slots / EVEN_POINTS);
    const [tracker, hold] = [new UserTracker(population), new PlaybackHold()];
    let [eventIndex, sparePoints, turnMs] = [-Infinity, EVEN_POINTS, performance.now()];
    /** A slot waits for the next, so that the last before an event or a gap gets a point. */
    let waiting: { record: ShownRecord; counted: CountedSlot; index: number; afterGap: boolean } | undefined;
    const chart = (wanted: boolean): void => {
      const { record, counted, index, afterGap } = waiting!;
      const isDue = index % stride === 0 || record.slot === this.lastSlot;
      if (!isDue && !(wanted && sparePoints-- > 0)) return series.pass(counted);
      series.add(counted, afterGap, record.heldPlaybacks ? countShown(record, population) : counted);
    };
    for (let index = 0; index < slots; index++) {
      const outline = this.outline(index);
      if (!outline) continue;
      if (this.population.kinds.includes('testbed')) this.clients.add(outline, index);
      const record = hold.next(outline);
      const counted = countSlot(record, tracker);
      const changed = events.add(record, counted);
      if (outline.plan) events.addPlan(outline.plan);
      for (const { cell } of record.outcomes) this.topology.addCell(cell);
      this.hasPlayers ||= !!record.playbacks;
      const afterGap = !!waiting && record.slot > waiting.record.slot + stride;
      // Points thin out with the time since an event.
      const sinceEvent = (waiting?.index ?? 0) - eventIndex;
      if (waiting)
        chart(changed || afterGap || waiting.afterGap || (sinceEvent < stride && isPowerOfTwo(sinceEvent)));
      if (changed) eventIndex = index;
      waiting = { record, counted, index, afterGap };
      if (performance.now() - turnMs < TURN_MS) continue;
      await nextTurn();
      turnMs = performance.now();
    }
    chart(true);
  }
}
