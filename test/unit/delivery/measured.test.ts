import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkAnswer } from '../../../lib/controller/answer.js';
import { createDeliverySolver, DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { toLinkSettings } from '../../../lib/delivery/slot-radio.js';
import { solveSlot, toProblem, toSlotInput } from '../../../lib/delivery/slot.js';
import { findViolations } from '../../../lib/delivery/violations.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';

const link = (cell, receivedDbm, more) => ({ cell, receivedDbm, cached: true, ...more });
const slotOf = ({ a, b, u, ...more } = {}) => ({
  radio: { preset: 'lte' },
  cells: [
    { id: 'a', resourceBlocks: 16, backhaulMbps: 1, ...a },
    { id: 'b', resourceBlocks: 16, backhaulMbps: 1, ...b },
  ],
  users: [
    { id: 'u', links: [link('a', -50), link('b', -51)], ...u },
    { id: 'v', links: [link('a', -51), link('b', -50)] },
    { id: 'w', links: [link('a', -50, { cached: false }), link('b', -60)] },
  ],
  ...more,
});
const TOP_MBPS_PER_RB = 0.7538;

describe('a slot with powers', () => {
  test("its radio has a scenario's defaults, and may have its other keys", () => {
    const { radio } = scenarioSchema.parse({});
    expect(JSON.parse(JSON.stringify(toLinkSettings(radio)))).toEqual(toLinkSettings());
    expect(solveSlot(slotOf({ radio }))).toEqual(solveSlot(slotOf({ radio: undefined })));
  });

  test.each(DELIVERY_POLICIES)('%s gives bands and airtime that hold, on any carrier', (policy) => {
    for (const [a, b] of [
      [16, 16],
      [50, 50],
      [3, 3],
      [25, 6],
      [16, 0],
      [0, 0],
    ]) {
      for (const canMute of [true, false]) {
        const slot = slotOf({ a: { resourceBlocks: a }, b: { resourceBlocks: b, canMute } });
        const problem = toProblem(slot);
        expect(findViolations(problem, createDeliverySolver(policy).solve(problem))).toEqual([]);
        const { bands, grants, utility } = solveSlot(slot, { policy });
        const inBands = grants.map(({ user, cell, airtime, mbps }) => ({ user, cell, airtime, mbps }));
        for (const answer of [
          { bands, grants },
          { bands, grants: inBands },
        ])
          expect(checkAnswer(problem, answer)).toMatchObject({ utility: expect.closeTo(utility, 9) });
      }
    }
  });

  test("power from other cells interferes, and a user's strongest link is spared the floor", () => {
    const rates = (u) => [
      ...toProblem(slotOf({ u, radio: { preset: 'lte', controlFloorDb: 0 } })).linkMbpsPerRb,
    ];
    expect(rates({ links: [link('a', -50)] })[0]).toBe(TOP_MBPS_PER_RB);
    expect(rates({ links: [link('a', -50)], otherDbm: -48 })[0]).toBeCloseTo(0.0456, 4);
    expect(rates({})[1]).toBe(0);
  });

  test('with rates and no radio, powers are only notes', () => {
    const users = [{ id: 'u', links: [link('a', 'good', { mbpsPerRb: 1 })] }];
    expect(solveSlot(slotOf({ radio: undefined, users }), { policy: 'coordinated' })).not.toHaveProperty(
      'bands',
    );
  });

  const curve = (...points) => ({ radio: { linkCurve: { points } } });
  test.each([
    [
      { u: { links: [{ cell: 'a', mbpsPerRb: 1 }] } },
      'users[0].links[0].receivedDbm: missing; give it on every link',
    ],
    [
      { users: [{ id: 'u', links: [{ cell: 'a' }] }] },
      "mbpsPerRb: missing; give the link's rate, or its receivedDbm",
    ],
    [{ u: { links: [{ cell: 'a', recievedDbm: -50 }] } }, 'did you mean "receivedDbm"'],
    [{ u: { links: [link('a', 400)] } }, 'receivedDbm: expected a number from -300 to 100, found 400'],
    [{ u: { otherDbm: NaN } }, 'users[0].otherDbm: expected a number'],
    [{ b: { canMute: 0 } }, 'cells[1].canMute: expected true or false'],
    [{ radio: { preset: 'nr' } }, 'radio.preset: expected "paper" or "lte", found "nr"'],
    [{ radio: { bandwidthMHz: 0 } }, 'radio.bandwidthMHz: expected a number'],
    [
      { radio: { bandwidthMHz: 5, resourceBlocks: 100 } },
      'radio.bandwidthMHz: an LTE carrier of 5 MHz has 25',
    ],
    [{ radio: { linkCurve: { file: 'curve.csv' } } }, 'radio.linkCurve.points: missing'],
    [curve([0, 1], [5, 0.5]), 'radio.linkCurve.points[1]: the curve must rise'],
    [curve([0, 1], [5]), 'radio.linkCurve.points[1]: expected a pair'],
  ])('is refused when malformed: %#', (change, message) => {
    expect(() => solveSlot(slotOf(change))).toThrow(message);
  });
});

describe("a controller's bands", () => {
  const band = (resourceBlocks, cells, firstBlock) => ({ resourceBlocks, cells, firstBlock });
  const grant = (user, cell, airtime, mbps) => ({ user, cell, airtime, mbps });
  const turns = [band(8, ['a']), band(8, ['b'])];
  const judge = (bands, grants, change) => checkAnswer(toProblem(slotOf(change)), { bands, grants });

  test('rates follow from who transmits, and the answer is bounded', () => {
    const grants = [grant('u', 'a', [0.5, 0]), grant('v', 'b', [0, 1]), grant('w', 'a', [0.5, 0])];
    const { mbps, utility, upperBound } = judge(turns, grants);
    expect([...mbps]).toEqual(
      [4 * TOP_MBPS_PER_RB, 8 * TOP_MBPS_PER_RB, 1].map((one) => expect.closeTo(one, 9)),
    );
    expect(upperBound).toBeGreaterThan(solveSlot(slotOf(), { policy: 'coordinated' }).utility);
    expect(upperBound).toBeLessThan(utility + 1);
    expect(judge(turns, grants, { b: { canMute: false } }).mbps[0]).toBeCloseTo(4 * 0.103, 4);
  });

  test('they may come in any order, and nobody transmits in a gap', () => {
    const { bandPlan, mbps } = judge(
      [band(4, ['a'], 12), band(8, ['b'], 0)],
      [grant('u', 'a', [1, 0]), grant('v', 'b', [0, 1])],
    );
    expect(bandPlan.bands.map(({ resourceBlocks, transmits }) => `${resourceBlocks}: ${transmits}`)).toEqual([
      '8: 0,1',
      '4: 0,0',
      '4: 1,0',
    ]);
    expect(mbps[0]).toBeCloseTo(4 * TOP_MBPS_PER_RB, 9);
  });

  test.each([3, 4, 6, 8])('on 50 blocks a band may have %i: whole groups of 3, or whole fours', (blocks) => {
    const wide = { a: { resourceBlocks: 50 }, b: { resourceBlocks: 50 } };
    const { mbps } = judge([band(blocks, ['a'])], [grant('u', 'a', [1])], wide);
    expect(mbps[0]).toBeCloseTo(blocks * TOP_MBPS_PER_RB, 9);
  });

  const u = (airtime, mbps) => [grant('u', 'a', airtime, mbps)];
  test.each([
    [[band(8, ['a']), band(8, ['b'], 4)], [], 'bands[1]: it starts at block 4, and so overlaps bands[0]'],
    [
      [band(8, ['a']), band(12, ['b'])],
      [],
      "bands[1]: it takes blocks 8 to 19, which exceeds the carrier's 16",
    ],
    [
      [band(5, ['a'])],
      [],
      'bands[0]: it has 5 resource blocks, so it ends at 5, which is not a multiple of 2',
    ],
    [[band(0, ['a'])], [], 'bands[0]: it has no resource blocks'],
    [[band(4, ['a'], 3)], [], 'bands[0].firstBlock: expected a multiple of 2'],
    [[band(4, ['a', 'z'])], [], 'bands[0].cells[1]: unknown cell "z"'],
    [[null], [], 'bands[0]: expected an object'],
    ['all', [], 'bands: expected a list'],
    [undefined, u([1]), 'grants[0] has airtime, but the answer has no bands'],
    [turns, u(undefined), 'grants[0].airtime: missing'],
    [turns, u([1]), 'grants[0].airtime: 1 shares for 2 bands'],
    [turns, u([1.5, 0]), 'grants[0].airtime[0]: expected a number from 0 to 1, found 1.5'],
    [turns, u([NaN, 0]), 'grants[0].airtime[0]: expected a number'],
    [turns, u([0, 1]), 'user "u" has airtime 1 on blocks 8 to 15, where its cell is silent'],
    [turns, u([1, 0], 7), 'user "u" is granted 7 Mbit/s, but its airtime carries 6.03'],
    [turns, [...u([1, 0]), grant('v', 'a', [0.5, 0])], 'cell "a" grants airtime 1.5 in all on blocks 0 to 7'],
    [turns, [grant('w', 'b', [0, 1])], 'user "w" is granted a link that is under the control floor'],
    [turns, [grant('w', 'a', [1, 0], 2)], 'its backhaul is 1'],
    [turns, [grant('v', 'b', [0, 1])], 'but has only the first 12 blocks', { b: { resourceBlocks: 12 } }],
  ])('are invalid: %#', (bands, grants, detail, change) => {
    expect(judge(bands, grants, change)).toEqual({
      reason: 'invalid',
      detail: expect.stringContaining(detail),
    });
  });

  test('findViolations sees what an answer cannot even say', () => {
    const problem = toProblem(slotOf({ b: { canMute: false } }));
    const bands = [{ resourceBlocks: 20, transmits: Uint8Array.of(1, 0) }];
    const allocation = {
      link: [0, -1, -1],
      resourceBlocks: [1],
      mbps: [1],
      bandPlan: { bands, airtime: [2] },
    };
    expect(findViolations(problem, allocation).map(({ kind }) => kind)).toEqual([
      'bad-band',
      'bad-airtime',
      'cannot-mute',
    ]);
  });

  test('solveSlot on what a controller sees is as good as the built-in policy, and as tightly bounded', () => {
    const problem = toProblem(
      JSON.parse(readFileSync('test/fixtures/radio/users-30-backhaul-10.json', 'utf8')),
    );
    const builtIn = createDeliverySolver('coordinated').solve(problem);
    const checked = checkAnswer(problem, solveSlot(toSlotInput(problem), { policy: 'coordinated' }));
    expect(checked.utility).toBeGreaterThan(builtIn.utility - 0.01 * problem.userCount);
    expect(checked.upperBound).toBeLessThan(builtIn.upperBound + 0.02 * problem.userCount);
  });
});
