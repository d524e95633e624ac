/** Runs work one piece at a time, in the order given. */
export class Turns {
  /** Running or queued. */
  pending = 0;
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T>): Promise<T> {
    this.pending++;
    const done = this.last.then(work).finally(() => this.pending--);
    this.last = done.catch(() => {});
    return done;
  }
}
