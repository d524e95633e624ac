const START_UNIX_MS = Date.UTC(2030, 0, 1, 12);

/** Resolves once every pending promise callback has run. */
const settle = () => new Promise((resolve) => process.nextTick(resolve));

/** A clock that jumps from one pending action to the next. */
export class VirtualTime {
  #nowMs = 0;
  /** Sorted with the next action last. */
  #pending = [];

  nowMs = () => this.#nowMs;
  unixMs = () => START_UNIX_MS + this.#nowMs;

  after = (delayMs, action) => {
    const entry = { atMs: this.#nowMs + Math.max(0, delayMs), action };
    let place = this.#pending.length;
    while (place > 0 && this.#pending[place - 1].atMs <= entry.atMs) place--;
    this.#pending.splice(place, 0, entry);
    return () => void (entry.action = undefined);
  };

  async advance(durationMs) {
    const endMs = this.#nowMs + durationMs;
    await settle();
    while (this.#pending.at(-1)?.atMs <= endMs) {
      const { atMs, action } = this.#pending.pop();
      if (!action) continue;
      this.#nowMs = atMs;
      action();
      // Lets the promises that the action settled run on before time moves.
      await settle();
    }
    this.#nowMs = endMs;
  }
}
