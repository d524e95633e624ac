import { appendFileSync, closeSync, existsSync, ftruncateSync, openSync, rmSync, statSync } from 'node:fs';
import { InputError, messageOf, RunError } from '../errors.js';
import type { SlotRecord } from '../figures/record.js';
import { wire } from '../protocol/messages.js';
import type { World } from '../model/world/types.js';
import { readAt } from '../runtime/file-chunks.js';
import { FORMAT, FRAME, frame, SIGNATURE } from './format.js';
import type { RecordedPlan, RecordingEnd, RecordingHeader, UserChannel, UserPosition } from './format.js';
import { RECORDING_LIMITS } from '../limits.js';

/** Where the users are in a slot, as far as the world knows. */
export function positionsIn(world: World, { slot, reports, outcomes }: SlotRecord): UserPosition[] {
  // A testbed's user stands where the emulated one does whose signal it has.
  if (outcomes.some(({ traffic }) => traffic))
    return [...new Set(reports.flatMap(({ users }) => users.map(({ user }) => user)))].flatMap((user) => {
      const position = world.userCount > 0 && world.position(world.emulatedUser(user), slot);
      return position ? { user, ...position } : [];
    });
  const indexes =
    world.userCount <= RECORDING_LIMITS.positionedUsers
      ? Array(world.userCount).keys()
      : new Set(reports.flatMap(({ users }) => users.map(({ user }) => world.userIndex(user))));
  return [...indexes].flatMap((user) => {
    const position = user < 0 ? undefined : world.position(user, slot);
    return position ? { user: world.userId(user), ...position } : [];
  });
}

/** Hands each slot to the operating system as it comes, so that a crash loses one at most. */
export class RecordingWriter {
  private readonly isNew: boolean;
  private descriptor?: number;
  private begun = false;

  /** Refuses to replace anything but a recording, which stays as it is until the first slot. */
  constructor(
    private readonly path: string,
    private readonly header: RecordingHeader,
  ) {
    this.isNew = !existsSync(path);
    try {
      if (!this.isNew && !statSync(path).isFile()) throw new Error('it is a folder, pipe or device');
      this.descriptor = openSync(path, 'a+');
    } catch (error) {
      const absent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      const cause = absent ? 'its folder does not exist' : messageOf(error);
      throw new InputError(`${path}: cannot record here: ${cause}. Name another file.`);
    }
    if (SIGNATURE.startsWith(readAt(this.descriptor, 0, SIGNATURE.length).toString('latin1'))) return;
    this.close();
    throw new InputError(`${path}: it exists and is not a recording, so it is kept. Name another file.`);
  }

  add(
    record: SlotRecord & { plan?: RecordedPlan },
    positions: UserPosition[] = [],
    channels: UserChannel[] = [],
  ): void {
    const content = wire.RecordedSlot.encode({ ...record, positions, channels }).finish();
    if (content.length > RECORDING_LIMITS.frameBytes) {
      throw new RunError(
        `${this.path}: slot ${record.slot} passes the limit of ${RECORDING_LIMITS.frameBytes} bytes.`,
      );
    }
    this.append(frame(FRAME.slot, content));
  }

  /** Without `end`, the recording reads as cut short. */
  close(end?: RecordingEnd): void {
    if (this.descriptor === undefined) return;
    if (end && this.begun) this.append(frame(FRAME.end, JSON.stringify(end)));
    closeSync(this.descriptor);
    this.descriptor = undefined;
    if (this.isNew && !this.begun) rmSync(this.path, { force: true });
  }

  private append(bytes: Buffer): void {
    if (this.descriptor === undefined) return;
    try {
      if (!this.begun) {
        this.begun = true;
        ftruncateSync(this.descriptor);
        appendFileSync(this.descriptor, `${SIGNATURE}${FORMAT}\n`);
        appendFileSync(this.descriptor, frame(FRAME.header, JSON.stringify(this.header)));
      }
      appendFileSync(this.descriptor, bytes);
    } catch (error) {
      this.close();
      throw new RunError(`${this.path}: cannot go on recording: ${messageOf(error)}.`);
    }
  }
}
