import type { Cancel } from './clock.js';

export class Listeners<Arguments extends unknown[] = []> {
  private list: ((...values: Arguments) => void)[] = [];

  get size(): number {
    return this.list.length;
  }

  add(listener: (...values: Arguments) => void): Cancel {
    // Copying lets a listener cancel itself while it is being called.
    this.list = [...this.list, listener];
    return () => void (this.list = this.list.filter((other) => other !== listener));
  }

  call(...values: Arguments): void {
    for (const listener of this.list) listener(...values);
  }
}
