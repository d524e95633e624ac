import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { countSlot } from '../../lib/figures/counts.js';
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
import { Activity } from './activity.js';
import type { Status } from './api.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import { EventLog } from './event-log.js';
import { Topology } from './topology.js';
import { Series } from './series.js';
import type { Source } from './source.js';

/** Roughly how long opening may spend on the charts; large slots are sampled more thinly. */
const SAMPLING_MS = 2_000;
const FEWEST_SAMPLES = 20;

/** A recording, read a slot at a time. */
export class Playback implements Source {
  readonly topology: Topology;
  readonly population: Population;
  readonly events: EventLog;
  series = new Series();
  private readonly run = randomUUID();
  private firstSlot = 0;
  private lastSlot = 0;
  private last?: { index: number; record: RecordedSlot };

  private constructor(
    private readonly recording: Recording,
    private readonly name: string,
  ) {
    this.population = recordedPopulation(recording.header);
    this.events = new EventLog(recording.header.settings.slotMs, () => recording.header.settings.events);
    this.topology = new Topology(recording.header.settings, {
      cells: recording.header.cells,
      positions(record) {
        const positions = new Map((record as RecordedSlot).positions.map((at) => [at.user, at]));
        return (user) => positions.get(user);
      },
    });
  }

  static async open(path: string, name: string): Promise<Playback> {
    const recording = openRecording(path);
    try {
      if (recording.slots === 0) throw new InputError(`${path}: it holds no slot. Record a longer run.`);
      const playback = new Playback(recording, name);
      playback.lastSlot = playback.read(recording.slots - 1).slot;
      playback.firstSlot = playback.read(0).slot;
      await playback.sample();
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
      events: this.events.list(),
      healthy: null,
      reasons: [],
      notices: recording.end
        ? []
        : ['This recording was cut short, or its run was still going when it was opened.'],
    };
  }

  async record(slot = this.firstSlot): Promise<SlotRecord | undefined> {
    const index = this.indexOf(slot);
    return index === undefined ? undefined : this.read(index);
  }

  activity(record?: SlotRecord): Activity {
    const activity = new Activity();
    const last = (record && this.indexOf(record.slot)) ?? -1;
    for (let index = Math.max(0, last + 1 - CONSOLE_LIMITS.recentUserSlots); index <= last; index++) {
      try {
        activity.add(this.recording.read(index));
      } catch (error) {
        // A damaged slot says so when it is asked for, and must not hide the ones after it.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return activity;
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

  private async sample(): Promise<void> {
    const { slots } = this.recording;
    const startMs = performance.now();
    this.recording.read(0);
    const affordable = Math.max(FEWEST_SAMPLES, SAMPLING_MS / (performance.now() - startMs));
    // Half the points are left for the gaps.
    const stride = Math.ceil(slots / Math.min(affordable, CONSOLE_LIMITS.chartPoints / 2));
    // Figures over the run need every slot. Saturated traffic can do without them, if that would take long.
    const whole = slots <= affordable || this.population.kinds.some((kind) => kind !== 'saturated');
    if (whole) this.series = new Series(this.population);
    const tracker = new UserTracker(this.population);
    for (let index = 0, expected = this.firstSlot; index < slots; index += whole ? 1 : stride) {
      const record = this.read(index);
      const counted = countSlot(record, tracker);
      this.events.add(record, counted);
      if (index % stride > 0 && index < slots - 1) {
        this.series.pass(counted);
        continue;
      }
      this.series.add(counted, record.slot > expected);
      expected = record.slot + stride;
      await nextTurn();
    }
  }
}
