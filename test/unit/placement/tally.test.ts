import { expect, test } from 'vitest';
import { sum } from '../../../lib/numeric/sum.js';
import { Tally } from '../../../lib/placement/reactions/tally.js';

test('a total and its variance fade as defined, through every rescaling', () => {
  const halfLifeAdditions = 2;
  const tally = new Tally({ cacheItems: 1 }, halfLifeAdditions);
  const added = [];
  // The sums are scaled back every 20 half-lives.
  for (let now = 0; now < 70 * halfLifeAdditions; now++) {
    added.push({ id: 'aab'[now % 3], amount: 1 + (now % 5), at: now });
    tally.add(added[now].id, added[now].amount);
    for (const id of 'ab') {
      const faded = added
        .filter((one) => one.id === id)
        .map(({ amount, at }) => amount / 2 ** ((now - at) / halfLifeAdditions));
      expect(tally.total(id)).toBeCloseTo(
        sum(faded, (part) => part),
        9,
      );
      expect(tally.variance(id)).toBeCloseTo(
        sum(faded, (part) => part ** 2),
        9,
      );
    }
  }
});
