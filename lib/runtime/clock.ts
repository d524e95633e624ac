export type Cancel = () => void;

/** The time port. */
export interface Clock {
  /** Monotonic, from an arbitrary origin. */
  nowMs(): number;
  unixMs(): number;
  after(delayMs: number, action: () => void): Cancel;
}

export const wallClock: Clock = {
  nowMs: () => performance.now(),
  unixMs: () => Date.now(),
  after(delayMs, action) {
    // Timers fire before sockets are read. Waiting one more turn lets a process that was kept off
    // the CPU see the messages that arrived in time before it acts on the deadline.
    let immediate: NodeJS.Immediate | undefined;
    const fire = (): void => void (immediate = setImmediate(action));
    const timeout = delayMs > 0 ? setTimeout(fire, delayMs) : undefined;
    if (!timeout) fire();
    return () => {
      clearTimeout(timeout);
      clearImmediate(immediate);
    };
  },
};

/** At most one pending action: setting it again replaces the last. */
export class Timer {
  private cancel?: Cancel;

  constructor(private readonly clock: Clock) {}

  set(delayMs: number, action: () => void): void {
    this.clear();
    this.cancel = this.clock.after(delayMs, action);
  }

  repeat(periodMs: number, action: () => void): void {
    this.set(periodMs, () => {
      this.repeat(periodMs, action);
      action();
    });
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
  }
}

/** The work's result, or undefined once `timeoutMs` has passed. */
export function within<T>(clock: Clock, timeoutMs: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(timeoutMs, () => resolve(undefined));
    work.finally(cancel).then(resolve, reject);
  });
}
