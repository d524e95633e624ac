// Which slot of which source the page shows: the live one, a held one, or one of a recording.
/** @import { History, State } from '../api.js' */
import { call, coalesced, follow } from './client.js';
import { say } from './dom.js';

/** Slots come faster than anyone can read them. */
const FRAME_MS = 500;

export class Session {
  /** The stream's latest frame. @type {{ state: State, history: History } | undefined} */
  live;
  /** A recording opened from this page. @type {{ id: string, state: State, history: History } | undefined} */
  upload;
  /** The slot to show; undefined follows the source. @type {number | undefined} */
  cursor;
  lost = false;
  playing = 0;
  /** @type {State | undefined} */
  #held;
  #changed;

  constructor(/** @type {() => void} */ changed) {
    this.#changed = changed;
    const onFrame = (/** @type {State} */ state, /** @type {History} */ history) => {
      const restarted = (state.lastSlot ?? -1) < (this.live?.state.lastSlot ?? -1);
      [this.live, this.lost] = [{ state, history }, false];
      if (restarted && !this.upload) this.release();
      else changed();
    };
    follow(FRAME_MS, onFrame, () => {
      this.lost = true;
      changed();
    });
  }

  get source() {
    return this.upload ?? this.live;
  }

  get shown() {
    return this.#held ?? this.source?.state;
  }

  get isRecording() {
    return this.source?.state.status === 'recording';
  }

  /** Shows this slot until `release`. Asking for it also makes the console keep it. */
  hold(/** @type {number} */ slot) {
    this.cursor = slot;
    this.#held ??= this.shown;
    this.#changed();
    return this.#load();
  }

  release() {
    this.stop();
    this.cursor = this.#held = undefined;
    this.#changed();
  }

  play() {
    const { firstSlot, lastSlot } = /** @type {State} */ (this.shown);
    const advance = () => {
      const next = (this.cursor ?? firstSlot ?? 0) + 1;
      if (next >= (lastSlot ?? 0)) this.stop();
      void this.hold(Math.min(next, lastSlot ?? 0));
    };
    if (this.cursor === lastSlot) this.cursor = (firstSlot ?? 0) - 1;
    this.playing = setInterval(advance, FRAME_MS / 2);
    advance();
  }

  stop() {
    clearInterval(this.playing);
    this.playing = 0;
  }

  async open(/** @type {File} */ file) {
    const { recording } = await call('recordings', { name: file.name }, file);
    const [state, history] = await Promise.all(['state', 'history'].map((path) => call(path, { recording })));
    this.upload = { id: recording, state, history };
    this.release();
  }

  closeUpload() {
    this.upload = undefined;
    this.release();
  }

  #load = coalesced(async () => {
    const { cursor, upload } = this;
    if (cursor === undefined) return;
    try {
      const state = await call('state', { slot: cursor, recording: upload?.id });
      if (this.cursor !== undefined && this.upload === upload) this.#held = state;
      this.#changed();
    } catch (error) {
      say(/** @type {Error} */ (error).message);
    }
  });
}
