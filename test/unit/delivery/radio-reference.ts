// The LTE radio worked out plainly from a slot's JSON. It shares no code with lib/.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { missUtility } from './reference.js';
import { expectScored } from './slots.js';

const read = (name) => readFileSync(`test/fixtures/radio/${name}`, 'utf8');
export const radioFixture = (name) => JSON.parse(read(`${name}.json`));
const CURVE = read('ns3-link.csv')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(',').map(Number));
const NOISE_MW = 10 ** -17.4 * 20e6;
const sum = (values) => values.reduce((total, value) => total + value, 0);

export const heard = (cell, receivedDbm, cached = true) => ({ cell, receivedDbm, cached });
export const lteSlot = (cells, linkLists) => ({
  radio: { preset: 'lte' },
  cells,
  users: linkLists.map((links, i) => ({ id: `u${i}`, links })),
});

function sinrDb(user, link, transmitting) {
  const others = user.links.filter((other) => other !== link && transmitting.includes(other.cell));
  return (
    link.receivedDbm - 10 * Math.log10(NOISE_MW + sum(others.map((other) => 10 ** (other.receivedDbm / 10))))
  );
}

export function mbpsPerRb(user, link, transmitting) {
  const strongest = user.links.every((other) => other.receivedDbm <= link.receivedDbm);
  const all = user.links.map(({ cell }) => cell);
  if (!transmitting.includes(link.cell) || (!strongest && sinrDb(user, link, all) < -6)) return 0;
  const db = sinrDb(user, link, transmitting);
  const above = CURVE.findIndex(([at]) => at > db);
  if (above <= 0) return above < 0 ? CURVE.at(-1)[1] : 0;
  const [[fromDb, from], [toDb, to]] = [CURVE[above - 1], CURVE[above]];
  return from + ((to - from) * (db - fromDb)) / (toDb - fromDb);
}

/** Every constraint on a result with bands. */
export function expectSoundBands(slot, { bands, grants, unserved, cells, utility, upperBound }) {
  const users = new Map(slot.users.map((user) => [user.id, user]));
  const linkOf = (grant) => users.get(grant.user).links.find((link) => link.cell === grant.cell);
  const carrier = Math.max(0, ...slot.cells.map((cell) => cell.resourceBlocks));
  const endOf = (band) => sum(bands.slice(0, band + 1).map(({ resourceBlocks }) => resourceBlocks));
  expect([...grants.map(({ user }) => user), ...unserved].sort()).toEqual([...users.keys()].sort());
  expect(endOf(bands.length)).toBeLessThanOrEqual(carrier);
  const group = carrier <= 10 ? 1 : carrier <= 26 ? 2 : carrier <= 63 ? 3 : 4;
  const edges = slot.cells.map((cell) => cell.resourceBlocks);
  expect(bands.filter((_, band) => endOf(band) % group !== 0 && !edges.includes(endOf(band)))).toEqual([]);
  const broken = grants.filter((grant) => {
    const rates = bands.map(
      (band) => band.resourceBlocks * mbpsPerRb(users.get(grant.user), linkOf(grant), band.cells),
    );
    const carried = sum(rates.map((mbps, band) => mbps * grant.airtime[band]));
    return !(grant.mbps > 0 && grant.mbps <= carried * (1 + 1e-9) && grant.resourceBlocks >= 1);
  });
  expect(broken).toEqual([]);
  slot.cells.forEach(({ id, resourceBlocks, backhaulMbps, canMute = true }, index) => {
    const own = grants.filter((grant) => grant.cell === id);
    bands.forEach((band, at) => {
      const most = band.cells.includes(id) && endOf(at) <= resourceBlocks ? 1 : 0;
      expect(sum(own.map(({ airtime }) => airtime[at]))).toBeLessThanOrEqual(most);
      if (!canMute && endOf(at) <= resourceBlocks) expect(band.cells).toContain(id);
    });
    expect(sum(own.map((grant) => grant.resourceBlocks))).toBeLessThanOrEqual(resourceBlocks);
    expect(sum(own.filter((grant) => !linkOf(grant).cached).map(({ mbps }) => mbps))).toBeLessThanOrEqual(
      backhaulMbps,
    );
    expect(
      [cells[index].airPrice, cells[index].backhaulPrice].every((price) => price >= 0 && price < Infinity),
    ).toBe(true);
  });
  expectScored(slot, { grants, utility, upperBound });
}

const product = (lists) =>
  lists.reduce((rows, list) => rows.flatMap((row) => list.map((item) => [...row, item])), [[]]);

/**
 * The best utility of `users` on a carrier of two groups of 4 RBs: over every association, every set of cells
 * on each group, and every way to give each cell's group to one of its users or equally to several.
 */
export function enumerateBands(cells, users) {
  const subsets = (items) => product(items.map((item) => [[], [item]])).map((parts) => parts.flat());
  const sets = subsets(cells.map(({ id }) => id)).filter((set) =>
    cells.every(({ id, canMute = true }) => canMute || set.includes(id)),
  );
  let best = -Infinity;
  for (const links of product(users.map((user) => user.links))) {
    const rates = sets.map((set) => users.map((user, k) => 4 * mbpsPerRb(user, links[k], set)));
    for (const groups of product([rates, rates])) {
      const cellBest = cells.map(({ id, backhaulMbps }) => {
        const own = [...users.keys()].filter((k) => links[k].cell === id);
        const values = product([subsets(own), subsets(own)]).map((holders) => {
          const carried = (k) =>
            sum(groups.map((mbps, g) => (holders[g].includes(k) ? mbps[k] / holders[g].length : 0)));
          const rated = (cached) =>
            own
              .filter((k) => !!links[k].cached === cached)
              .map((k) => ({
                mbps: Math.min(carried(k), users[k].maxRateMbps ?? Infinity),
                weight: users[k].weight ?? 1,
              }));
          return missUtility(rated(true), Infinity) + missUtility(rated(false), backhaulMbps);
        });
        return Math.max(...values);
      });
      best = Math.max(best, sum(cellBest));
    }
  }
  return best;
}
