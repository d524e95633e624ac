import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const fixture = (name) => JSON.parse(readFileSync(`test/fixtures/slots/${name}.json`, 'utf8'));
export const cell = (id, resourceBlocks, backhaulMbps) => ({ id, resourceBlocks, backhaulMbps });
export const hit = (cell, mbpsPerRb) => ({ cell, mbpsPerRb, cached: true });
export const miss = (cell, mbpsPerRb) => ({ cell, mbpsPerRb, cached: false });
export const slotOf = (cells, linkLists) => ({
  cells,
  users: linkLists.map((links, i) => ({ id: `u${i}`, links })),
});

/** No rate passes a cap, and the utility is the weighted sum of their logs. */
export function expectScored(slot, { grants, utility, upperBound }) {
  const users = new Map(slot.users.map((user) => [user.id, user]));
  expect(grants.filter(({ user, mbps }) => mbps > users.get(user).maxRateMbps)).toEqual([]);
  const terms = grants.map(({ user, mbps }) => (users.get(user).weight ?? 1) * Math.log(mbps));
  expect(utility).toBeCloseTo(
    terms.reduce((total, term) => total + term, 0),
    8,
  );
  expect(upperBound).toBeGreaterThanOrEqual(utility);
  expect(upperBound).toBeLessThan(Infinity);
}

/** Every constraint, with no tolerance, from the named result alone. */
export function expectSound(slot, result) {
  const users = new Map(slot.users.map((user) => [user.id, user]));
  const linkOf = (grant) => users.get(grant.user).links.find((link) => link.cell === grant.cell);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const broken = (grant) =>
    !(
      grant.resourceBlocks >= 1 &&
      grant.mbps > 0 &&
      grant.mbps <= grant.resourceBlocks * linkOf(grant).mbpsPerRb
    );

  expect([...result.grants.map(({ user }) => user), ...result.unserved].sort()).toEqual(
    [...users.keys()].sort(),
  );
  expect(result.grants.filter(broken)).toEqual([]);
  slot.cells.forEach(({ id, resourceBlocks, backhaulMbps }, index) => {
    const grants = result.grants.filter((grant) => grant.cell === id);
    const missMbps = grants.filter((grant) => !linkOf(grant).cached).map(({ mbps }) => mbps);
    const { airPrice, backhaulPrice, limitedBy } = result.cells[index];
    expect(sum(grants.map((grant) => grant.resourceBlocks))).toBeLessThanOrEqual(resourceBlocks);
    expect(Math.max(sum(missMbps), sum(missMbps.toReversed()))).toBeLessThanOrEqual(backhaulMbps);
    expect([airPrice, backhaulPrice].every((price) => price >= 0 && price < Infinity)).toBe(true);
    expect(limitedBy).not.toBe(grants.length > 0 ? 'idle' : 'none');
  });
  expectScored(slot, result);
}
