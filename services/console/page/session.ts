// Which slot of which source the page shows: the live one, a held one, or one of a recording.
import type { State, TimeSeries } from '../api.js';
import { call, coalesced, follow, type Frame } from './client.js';
import { say } from './dom.js';

/** Slots come faster than anyone can read them. */
const FRAME_MS = 500;

export class Session {
  /** The stream's latest frame. */
  live?: Frame;
  /** A recording opened from this page. */
  upload?: Frame & { id: string };
  /** The slot to show; undefined follows the source. */
  cursor?: number;
  lost = false;
  playing = 0;
  #held?: State;

  constructor(private readonly changed: () => void) {}

  start(): void {
    const onFrame = (frame: Frame): void => {
      const restarted = frame.state.run !== this.live?.state.run;
      [this.live, this.lost] = [frame, false];
      if (!restarted || this.upload) return this.changed();
      if (this.cursor !== undefined) say('The held slot is gone, since its run or its console has ended.');
      this.release();
    };
    follow(FRAME_MS, onFrame, () => {
      this.lost = true;
      this.changed();
    });
  }

  get source(): Frame | undefined {
    return this.upload ?? this.live;
  }

  get shown(): State | undefined {
    return this.#held ?? this.source?.state;
  }

  get isRecording(): boolean {
    return this.source?.state.status === 'recording';
  }

  /** Shows this slot until `release`. Asking for it also makes the console keep it. */
  hold(slot: number): Promise<void> {
    this.cursor = slot;
    this.#held ??= this.shown;
    this.changed();
    return this.#load();
  }

  release(): void {
    this.stop();
    this.cursor = this.#held = undefined;
    this.changed();
  }

  play(): void {
    const { firstSlot, lastSlot } = this.shown!;
    const advance = (): void => {
      const next = (this.cursor ?? firstSlot ?? 0) + 1;
      if (next >= (lastSlot ?? 0)) this.stop();
      void this.hold(Math.min(next, lastSlot ?? 0));
    };
    if (this.cursor === lastSlot) this.cursor = (firstSlot ?? 0) - 1;
    this.playing = setInterval(advance, FRAME_MS / 2);
    advance();
  }

  stop(): void {
    clearInterval(this.playing);
    this.playing = 0;
  }

  async open(file: File): Promise<void> {
    const { recording } = await call<{ recording: string }>('recordings', { name: file.name }, file);
    const state = await call<State>('state', { recording });
    const series = await call<TimeSeries>('history', { recording });
    this.upload = { id: recording, state, series };
    this.release();
  }

  closeUpload(): void {
    this.upload = undefined;
    this.release();
  }

  #load = coalesced(async () => {
    const { cursor, upload } = this;
    if (cursor === undefined) return;
    try {
      const state = await call<State>('state', { slot: cursor, recording: upload?.id });
      if (this.cursor !== undefined && state.run === this.source?.state.run) this.#held = state;
    } catch (error) {
      say((error as Error).message);
      // Playing passes over a slot that is missing. Otherwise the slider goes back to the picture.
      if (this.playing && (await this.#isOpen(upload))) return;
      if (this.upload !== upload) return;
      this.stop();
      if (this.cursor === cursor) this.cursor = this.#held?.slot ?? undefined;
      if (this.cursor === undefined) this.#held = undefined;
    }
    this.changed();
  });

  #isOpen(upload?: { id: string }): Promise<boolean> {
    return call('history', { recording: upload?.id }).then(
      () => true,
      () => false,
    );
  }
}
