import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { InputError } from '../errors.js';
import { emulatesTraffic } from '../model/traffic.js';
import { wire } from '../protocol/messages.js';
import { isSection } from '../scenario/schema/keys.js';
import { paperDefaults } from '../scenario/schema/implied.js';
import type { Settings } from '../scenario/schema/settings.js';
import { unreadable } from '../runtime/text/text-file.js';
import { readAt } from '../runtime/file-chunks.js';
import { ALWAYS_ON_FORMAT, FORMAT, FRAME, FRAME_HEAD_BYTES, SIGNATURE } from './format.js';
import type { RecordedSlot, RecordingEnd, RecordingHeader } from './format.js';
import { RECORDING_LIMITS } from '../limits.js';

interface Frame {
  kind: string;
  offset: number;
  next: number;
}

/** The index keeps one offset for this many slots. */
const STRIDE = 64;

/** Keys that a later release adds take their defaults. A recording with no preset is of the paper's radio. */
function withDefaults(saved: unknown, defaults: unknown): unknown {
  if (!isSection(saved) || !isSection(defaults)) return saved ?? defaults;
  const filled = Object.entries(defaults).map(([key, inner]) => [key, withDefaults(saved[key], inner)]);
  return { ...saved, ...Object.fromEntries(filled) };
}

/** An open recording. It holds a sparse index, and reads a slot only when asked. */
export class Recording {
  readonly format: number;
  readonly header: RecordingHeader;
  /** How many whole slots it holds. */
  readonly slots: number;
  /** Absent from a recording that was cut short, or is still being written. */
  readonly end?: RecordingEnd;
  /** What follows the last whole frame. */
  readonly unreadBytes: number;
  private readonly size: number;
  private readonly offsets: number[] = [];
  /** The slot after the one that was read last. */
  private following?: { index: number; offset: number };
  private closed = false;

  constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {
    this.size = fstatSync(descriptor).size;
    const { format, bytes } = this.firstLine();
    this.format = format;
    const first = this.frameAt(bytes);
    const header = first?.kind === FRAME.header ? (this.json(first) as RecordingHeader) : undefined;
    if (!first || !Array.isArray(header?.cells) || !isSection(header.settings))
      throw new InputError(`${path}: the recording's header is cut short or damaged. Record the run again.`);
    const settings = withDefaults(header.settings, paperDefaults()) as Settings;
    this.header = { ...header, settings };

    let [slots, last, next] = [0, first, this.frameAt(first.next)];
    for (; next?.kind === FRAME.slot; last = next, next = this.frameAt(next.next)) {
      if (slots++ % STRIDE === 0) this.offsets.push(next.offset);
    }
    if (next?.kind === FRAME.end) this.end = this.json(next) as RecordingEnd | undefined;
    // After a power cut, the last frame can have its length and not its content.
    const torn = !this.end && slots > 0 && !this.content(last);
    this.slots = slots - Number(torn);
    this.unreadBytes = this.size - (this.end ? next!.next : torn ? last.offset : last.next);
  }

  /** `index` counts recorded slots from 0; it is the slot's number unless some were skipped. */
  read(index: number): RecordedSlot {
    return this.decode(this.frameOf(index), index);
  }

  /** Enough to count the slot, and much quicker. It may lack the reports, grants, positions and channels. */
  outline(index: number): RecordedSlot {
    return this.decode(this.frameOf(index), index, this.format > ALWAYS_ON_FORMAT);
  }

  *[Symbol.iterator](): Generator<RecordedSlot> {
    for (let [index, offset] = [0, this.offsets[0]]; index < this.slots; index++) {
      const frame = this.frameAt(offset);
      yield this.decode(frame, index);
      offset = frame!.next;
    }
  }

  close(): void {
    if (!this.closed) closeSync(this.descriptor);
    this.closed = true;
  }

  private frameOf(index: number): Frame | undefined {
    if (!Number.isInteger(index) || index < 0 || index >= this.slots)
      throw new InputError(`${this.path}: there is no slot ${index}; it holds ${this.slots}.`);
    const follows = this.following?.index === index;
    let frame = this.frameAt(follows ? this.following!.offset : this.offsets[Math.floor(index / STRIDE)]);
    for (let left = follows ? 0 : index % STRIDE; frame && left > 0; left--) frame = this.frameAt(frame.next);
    this.following = frame && { index: index + 1, offset: frame.next };
    return frame;
  }

  private firstLine(): { format: number; bytes: number } {
    const start = readAt(this.descriptor, 0, 64).toString('latin1');
    const [line, format] = new RegExp(`^${SIGNATURE}(\\d+)\n`).exec(start) ?? [];
    if (line && +format >= 1 && +format <= FORMAT) return { format: +format, bytes: line.length };
    const cause = line
      ? `it is in format ${format}, and this release reads up to format ${FORMAT}. Use a later Cellhaul.`
      : start.includes(SIGNATURE)
        ? 'the recording is cut short, or was changed as if it were text. Copy it again, as a binary file.'
        : `it is ${start ? 'not a recording' : 'empty'}. Make one with \`cellhaul up --record FILE\`.`;
    throw new InputError(`${this.path}: ${cause}`);
  }

  private frameAt(offset: number): Frame | undefined {
    const head = readAt(this.descriptor, offset, FRAME_HEAD_BYTES);
    const length = head.length === FRAME_HEAD_BYTES ? head.readUInt32LE(1) : Infinity;
    const next = offset + FRAME_HEAD_BYTES + length;
    if (next > this.size || length > RECORDING_LIMITS.frameBytes) return undefined;
    return { kind: String.fromCharCode(head[0]), offset, next };
  }

  /** Undefined when gzip's checksum fails. */
  private content({ offset, next }: Frame): Buffer | undefined {
    const packed = readAt(this.descriptor, offset + FRAME_HEAD_BYTES, next - offset - FRAME_HEAD_BYTES);
    try {
      return gunzipSync(packed, { maxOutputLength: RECORDING_LIMITS.frameBytes });
    } catch {
      return undefined;
    }
  }

  private json(frame: Frame): unknown {
    try {
      return JSON.parse(this.content(frame)?.toString() ?? '');
    } catch {
      return undefined;
    }
  }

  private decode(frame: Frame | undefined, index: number, outlined = false): RecordedSlot {
    try {
      const content = this.content(frame!)!;
      const stored = outlined
        ? new wire.RecordedSlot(wire.RecordedOutline.decode(content))
        : wire.RecordedSlot.decode(content);
      const { slot, skippedSlots, zoneCount, requestingUsers } = stored;
      const { openings, summaries, outcomes, reports, grants, channels, unheard } = stored;
      const positions = stored.positions.map(({ user, xM, yM }) => ({ user, xM, yM }));
      const counts = { slot, skippedSlots, zoneCount, requestingUsers };
      const experiences = emulatesTraffic(this.header.settings) ? { experiences: stored.experiences } : {};
      // Earlier formats name such users only in reports.
      const ungranted =
        this.format <= ALWAYS_ON_FORMAT
          ? reports.flatMap(({ users }) => users.map(({ user }) => user))
          : stored.ungranted;
      return {
        ...counts,
        ungranted,
        ...experiences,
        ...(stored.playbacks.length > 0 && { playbacks: stored.playbacks }),
        ...(stored.atEntry.length > 0 && { atEntry: stored.atEntry }),
        ...(stored.plan && { plan: stored.plan }),
        openings,
        summaries,
        outcomes,
        reports,
        grants,
        unheard,
        positions,
        channels,
      };
    } catch {
      throw new InputError(`${this.path}: the recording is damaged after ${index} slots. Copy it again.`);
    }
  }
}

/** Throws InputError for anything but a recording. One that was cut short opens to its last whole slot. */
export function openRecording(path: string): Recording {
  let descriptor: number | undefined;
  try {
    if (!statSync(path).isFile())
      throw new InputError(`${path} is a folder, pipe or device. Name a recording.`);
    return new Recording(path, (descriptor = openSync(path, 'r')));
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    throw error instanceof InputError ? error : unreadable(path, error);
  }
}
