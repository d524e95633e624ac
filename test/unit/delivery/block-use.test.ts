import { describe, expect, test } from 'vitest';
import { checkAnswer } from '../../../lib/controller/answer.js';
import { DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { solveSlot, toProblem } from '../../../lib/delivery/slot.js';
import { expectSoundBands, heard, lteSlot, mbpsPerRb, radioFixture } from './radio-reference.js';
import { cell } from './slots.js';

const CAP = 0.7538;
const geomean = ({ utility, grants }) => Math.exp(utility / grants.length);
const rates = ({ grants }) => grants.map(({ mbps }) => mbps);
const near = (...values) => values.map((value) => expect.closeTo(value, 2));
const blocksOf = ({ bands }, id) =>
  bands.reduce((sum, { resourceBlocks, cells }) => sum + (cells.includes(id) ? resourceBlocks : 0), 0);
function solve(slot, policy = 'max-sinr') {
  const result = solveSlot(slot, { policy });
  expectSoundBands(slot, result);
  return result;
}

/** One user on each of two cells that drown each other. `b`'s misses. */
const pair = (backhaulMbps, more) =>
  lteSlot(
    [cell('a', 100, 1000), { ...cell('b', 100, backhaulMbps), ...more }],
    [
      [heard('a', -50), heard('b', -60, false)],
      [heard('a', -80, false), heard('b', -50, false)],
    ],
  );

test.each(Object.entries(radioFixture('light/answers')))(
  'with idle cells, max-sinr gives %s what ns-3 does',
  (name, { idleCellsSilent, ns3 }) => {
    const rate = geomean(solve(radioFixture(`light/${name}`)));
    expect(rate / idleCellsSilent).toBeCloseTo(1, 2);
    expect(Math.abs(rate / ns3 - 1)).toBeLessThan(0.08);
  },
);

test.each(Object.entries(radioFixture('answers')))(
  'on %s, max-sinr is as good as a fair one that we did not write',
  (name, { maxSinr, fixedReuse }) => {
    const rate = geomean(solve(radioFixture(name)));
    expect(rate).toBeGreaterThan(0.97 * maxSinr.model);
    expect(rate).toBeLessThan(1.01 * fixedReuse[1]);
  },
);

test.each(DELIVERY_POLICIES)('under %s, no cell transmits where it serves nobody', (policy) => {
  const { bands, grants } = solve(radioFixture('light/users-5'), policy);
  bands.forEach(({ cells }, band) => {
    const serving = grants.filter(({ airtime }) => airtime[band] > 0).map(({ cell }) => cell);
    expect(new Set(cells)).toEqual(new Set(serving));
  });
});

test.each(['max-sinr', 'priced', 'paper', 'weighted', 'reuse-1'])(
  'under %s, a cell held back by its backhaul uses few blocks, and its neighbour gains on the rest',
  (policy) => {
    const slot = pair(5);
    const result = solve(slot, policy);
    const disturbed = mbpsPerRb(slot.users[0], slot.users[0].links[0], ['a', 'b']);
    expect(blocksOf(result, 'b')).toBe(8);
    expect(rates(result)).toEqual(near(92 * CAP + 8 * disturbed, 5));
  },
);

test('a cell that cannot mute stays on, and its users keep whole blocks', () => {
  const result = solve(pair(5, { canMute: false }));
  expect([blocksOf(result, 'b'), result.grants[1].resourceBlocks]).toEqual([100, 100]);
});

test.each(['max-sinr', 'priced'])('%s serves a user whom only idle cells would drown', (policy) => {
  const cells = Array.from({ length: 6 }, (_, i) => cell(`c${i}`, 100, 1000));
  const links = cells.map(({ id }, i) => heard(id, -60 - i / 10));
  expect(rates(solve(lteSlot(cells, [links]), policy))).toEqual(near(100 * CAP));
});

describe('what a user leaves goes to the others', () => {
  /** A slow miss, whose half of the carrier holds 3.61 Mbit/s, and a fast one. */
  const misses = lteSlot([cell('a', 100, 10)], [[heard('a', -101.5, false)], [heard('a', -50, false)]]);

  test('backhaul', () => {
    const [slow, fast] = rates(solve({ ...misses, cells: [{ ...misses.cells[0], canMute: false }] }));
    expect([slow, fast]).toEqual(near(3.61, 6.39));
  });

  test('time', () => {
    const slot = lteSlot([cell('a', 100, 2)], [[heard('a', -50, false)], [heard('a', -50)]]);
    expect(rates(solve(slot))).toEqual(near(2, 100 * CAP - 2));
  });

  test("but not in the paper's BA 1", () => {
    const paper = {
      ...misses,
      radio: {
        preset: 'paper',
        linkCurve: {
          points: [
            [0, 0.01],
            [1, 0.7],
          ],
        },
      },
    };
    paper.users = [{ id: 'slow', links: [heard('a', -100.9, false)] }, misses.users[1]];
    const { grants, bands } = solveSlot(paper, { policy: 'max-sinr' });
    expect(grants[0].mbps).toBeLessThan(4);
    expect([grants[1].mbps, bands.length]).toEqual([expect.closeTo(5, 9), 1]);
  });
});

describe("a controller's grants", () => {
  const slot = pair(1000);
  const disturbed = mbpsPerRb(slot.users[0], slot.users[0].links[0], ['a', 'b']);
  const grant = (user, cell, resourceBlocks, mbps) => ({ user, cell, resourceBlocks, mbps });
  const judged = (answer) => {
    const { mbps, bandPlan } = checkAnswer(toProblem(slot), answer);
    const on = (cell) =>
      bandPlan.bands.reduce((sum, band) => sum + band.resourceBlocks * band.transmits[cell], 0);
    return { mbps: [...mbps], on: [on(0), on(1)] };
  };

  test.each([
    ['a cell with no grant is silent', [grant('u0', 'a', 100)], [100 * CAP, 0], [100, 0]],
    ['a user keeps to its blocks', [grant('u0', 'a', 40)], [40 * CAP, 0], [40, 0]],
    [
      'a rate that fills its blocks is no limit',
      [grant('u0', 'a', 40, 40 * disturbed)],
      [40 * CAP, 0],
      [40, 0],
    ],
    ['a lower rate is one', [grant('u0', 'a', 40, 5)], [5, 0], [8, 0]],
    [
      'a neighbour disturbs only on its blocks',
      [grant('u0', 'a', 100), grant('u1', 'b', 20)],
      [80 * CAP + 20 * disturbed, 20 * CAP],
      [100, 20],
    ],
    [
      'a band that names an idle cell is free of it',
      {
        bands: [{ resourceBlocks: 100, cells: ['a', 'b'] }],
        grants: [{ user: 'u0', cell: 'a', airtime: [1] }],
      },
      [100 * CAP, 0],
      [100, 0],
    ],
  ])('%s', (_, answer, mbps, on) => {
    expect(judged(answer)).toEqual({ mbps: near(...mbps), on });
  });
});
