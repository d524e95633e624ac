import { hash32, hashText, permute } from '../../numeric/random.js';
import type { ModelSettings } from '../settings.js';
import { classesOf, type UserClass } from '../traffic.js';
import { STREAM } from './streams.js';

/** The user whose signal and class go to a name that the scenario lacks. */
export const standInFor = (name: string, userCount: number): number => hashText(name) % userCount;

/** Which class each user is in. The shares are dealt exactly, and the seed says to whom. */
export class Classes {
  readonly all: UserClass[];
  /** In the order of `all`, how many users each has. */
  readonly sizes: number[];
  private readonly ofUser?: Uint8Array;

  constructor(settings: ModelSettings, userCount: number) {
    const all = (this.all = classesOf(settings));
    const total = all.reduce((sum, { share }) => sum + share, 0);
    const exact = all.map(({ share }) => (share / total) * userCount);
    const sizes = (this.sizes = exact.map(Math.floor));
    const left = sizes.reduce((rest, size) => rest - size, userCount);
    const byRemainder = [...all.keys()].sort((a, b) => exact[b] - sizes[b] - (exact[a] - sizes[a]));
    for (const index of byRemainder.slice(0, left)) sizes[index]++;
    if (all.length === 1) return;
    const ofUser = (this.ofUser = new Uint8Array(userCount));
    const key = hash32(settings.seed, STREAM.userClass) | 0;
    let place = 0;
    sizes.forEach((size, index) => {
      for (const end = place + size; place < end; place++) ofUser[permute(place, userCount, key)] = index;
    });
  }

  of(user: number): UserClass {
    return this.all[this.ofUser?.[user] ?? 0];
  }
}
