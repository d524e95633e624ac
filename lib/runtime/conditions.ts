import type { Clock } from './clock.js';

/** Lets async code wait for state that event handlers change. Their owner calls `check` after a change. */
export class Conditions {
  private readonly waiting = new Set<() => void>();

  constructor(private readonly clock: Clock) {}

  /** The timeout too is noticed only at a `check`. */
  until(holds: () => boolean, timeoutMs = Infinity): Promise<void> {
    const deadlineMs = this.clock.nowMs() + timeoutMs;
    return new Promise((resolve) => {
      const check = (): void => {
        if (!holds() && this.clock.nowMs() < deadlineMs) return;
        this.waiting.delete(check);
        resolve();
      };
      this.waiting.add(check);
      check();
    });
  }

  pause(ms: number): Promise<void> {
    return this.until(() => false, ms);
  }

  check(): void {
    for (const check of this.waiting) check();
  }
}
