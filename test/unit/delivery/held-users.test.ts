// Users that only one cell may serve, while the others overhear them.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkAnswer } from '../../../lib/controller/answer.js';
import { Changes } from '../../../lib/delivery/coordinated/changes.js';
import { createDeliverySolver, DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { servableUsers } from '../../../lib/delivery/servable.js';
import { solveSlot, toProblem, toSlotInput } from '../../../lib/delivery/slot.js';
import { findViolations } from '../../../lib/delivery/violations.js';
import { heard, lteSlot, radioFixture } from './radio-reference.js';
import { cell } from './slots.js';

const heldAt = (user, id) => ({
  ...user,
  links: user.links.filter((link) => link.cell === id),
  overheard: user.links.filter((link) => link.cell !== id),
});
const holding = (slot, cellOf) => ({
  ...slot,
  users: slot.users.map((user, i) => heldAt(user, cellOf(user, i))),
});
/** One user, held at a. */
const lone = (ownDbm, otherDbm) =>
  holding(
    lteSlot([cell('a', 48, 5), cell('b', 48, 5)], [[heard('a', ownDbm), heard('b', otherDbm)]]),
    () => 'a',
  );

const IDS = ['a', 'b', 'c'];
const link = fc.record({ receivedDbm: fc.integer({ min: -85, max: -55 }), cached: fc.boolean() });
const slots = fc
  .record({
    preset: fc.constantFrom('lte', 'paper'),
    canMute: fc.constantFrom(true, true, false),
    users: fc.array(
      fc.record({
        links: fc.tuple(link, link, link),
        at: fc.constantFrom(...IDS, undefined),
        maxRateMbps: fc.constantFrom(undefined, 1),
      }),
      { minLength: 1, maxLength: 5 },
    ),
  })
  .map(({ preset, canMute, users }) => ({
    radio: { preset },
    cells: IDS.map((id, i) => ({ ...cell(id, 10, 3), canMute: canMute || i > 0 })),
    users: users.map(({ links, at, maxRateMbps }, i) => {
      const user = { id: `u${i}`, maxRateMbps, links: links.map((own, n) => ({ ...own, cell: IDS[n] })) };
      return at ? heldAt(user, at) : user;
    }),
  }));

test('no policy grants a barred link, and no bound is below what another policy reaches', () => {
  const policies = DELIVERY_POLICIES.filter((policy) => !/[4-7]/.test(policy));
  const served = ({ link }) =>
    link
      .map(Math.sign)
      .map((sign) => Math.min(sign, 0))
      .join();
  const check = (slot) => {
    const problem = toProblem(slot);
    const solutions = policies.map((policy) => createDeliverySolver(policy).solve(problem));
    for (const solution of solutions) {
      expect(solution.link.filter((granted) => problem.linkBarred?.[granted])).toHaveLength(0);
      expect(findViolations(problem, solution)).toEqual([]);
      // A bound without bands is for every cell on.
      const rivals = solutions.filter(
        (other) => served(other) === served(solution) && (solution.bandPlan || !other.bandPlan),
      );
      expect(solution.upperBound).toBeGreaterThanOrEqual(Math.max(...rivals.map(({ utility }) => utility)));
    }
    const answer = solveSlot(JSON.parse(JSON.stringify(toSlotInput(problem))));
    expect(checkAnswer(problem, answer)).not.toHaveProperty('reason');
  };
  fc.assert(fc.property(slots, check), { seed: 7, numRuns: 25 });
});

test.each(['coordinated', 'priced', 'paper', 'max-sinr', 'weighted'])(
  'under %s, a user that a stronger neighbour would drown has the whole carrier while that is idle',
  (policy) => {
    const { grants } = solveSlot(lone(-60, -54.5), { policy });
    expect(grants).toMatchObject([{ cell: 'a', mbps: expect.closeTo(48 * 0.7538, 3) }]);
  },
);

test('a user whose own cell is away is not servable by a cell that overhears it', () => {
  const problem = toProblem({ ...lone(-60, -55), cells: [cell('a', 0, 5), cell('b', 48, 5)] });
  expect(servableUsers(problem, createDeliverySolver('coordinated').solve(problem))).toBe(0);
});

test('held users keep the gain of coordination, and the bound of max-sinr shows what it leaves', () => {
  const { cells, users } = radioFixture('users-30-backhaul-10');
  const free = {
    radio: { preset: 'lte', bandwidthMHz: 10, resourceBlocks: 50 },
    cells: cells.map(({ id }) => cell(id, 50, 100)),
    users: users.slice(0, 20),
  };
  const held = holding(free, ({ links }) => links.toSorted((a, b) => b.receivedDbm - a.receivedDbm)[0].cell);
  const [best, coordinated, plain] = [
    solveSlot(free),
    solveSlot(held),
    solveSlot(held, { policy: 'max-sinr' }),
  ];
  const ratio = (a, b) => Math.exp((a.utility - b.utility) / 20);
  expect([cells.length, coordinated.unserved, plain.unserved]).toEqual([9, [], []]);
  expect(ratio(coordinated, plain)).toBeGreaterThan(1.4);
  expect(ratio(coordinated, best)).toBeGreaterThan(0.85);
  expect(plain.upperBound).toBeGreaterThan(coordinated.utility);
});

test.each([
  ['can mute', { canMute: false }],
  ['have backhaul', { backhaulMbps: 0.5 }],
])('long downloads regain the gain of coordination once the cells %s again', (_, fault) => {
  const { cells, users } = radioFixture('users-30-backhaul-10');
  const problem = (own) =>
    toProblem({
      radio: { preset: 'lte', bandwidthMHz: 10, resourceBlocks: 50 },
      cells: cells.map(({ id }) => ({ ...cell(id, 50, 100), ...own })),
      users: users.slice(0, 20).map((user) => ({ ...user, maxRateMbps: 1000 })),
    });
  const solver = createDeliverySolver('coordinated', { bound: false });
  const { utility } = solver.solve(problem());
  for (let slot = 0; slot < 2; slot++) solver.solve(problem(fault));
  for (let slot = 0; slot < 16; slot++) solver.solve(problem());
  expect(Math.exp((solver.solve(problem()).utility - utility) / 20)).toBeGreaterThan(0.98);
});

test('a user looks for another cell as soon as it is no longer held', () => {
  const free = {
    ...lteSlot([cell('a', 48, 5), cell('b', 48, 5)], [[heard('a', -60), heard('b', -61)]]),
    handoverCost: 0.2,
  };
  Object.assign(free.users[0], { previousCell: 'a', maxRateMbps: 50 });
  const settledTurns = (before) =>
    [0, 1, 2, 3, 4, 5, 6, 7].filter((turn) => {
      const changes = new Changes();
      changes.since(toProblem(before));
      return changes.since(toProblem({ ...free, turn })).settled[0];
    }).length;
  expect([settledTurns(free), settledTurns(holding(free, () => 'a'))]).toEqual([7, 0]);
});

test('a controller sees one link and all other power, and may not grant an overheard cell', () => {
  const problem = toProblem(lone(-60, -63));
  const [user] = toSlotInput(problem).users;
  expect(user).toMatchObject({
    links: [{ cell: 'a' }],
    otherDbm: expect.closeTo(-63, 9),
    overheard: [{ cell: 'b', receivedDbm: expect.closeTo(-63, 9) }],
  });
  const detail = 'user "u0" is granted cell "b", which overhears it but may not serve it';
  const grant = { user: 'u0', cell: 'b' };
  const bands = [{ resourceBlocks: 48, cells: ['b'] }];
  for (const answer of [[{ ...grant, resourceBlocks: 4 }], { bands, grants: [{ ...grant, airtime: [1] }] }])
    expect(checkAnswer(problem, answer)).toEqual({ reason: 'invalid', detail });
});

test.each([
  [{ overheard: [heard('a', -70)] }, 'users[0].overheard[0].cell: duplicate "a"'],
  [{ overheard: [heard('z', -70)] }, 'users[0].overheard[0].cell: unknown cell "z"'],
  [{ overheard: [{ cell: 'b' }] }, 'users[0].overheard[0].receivedDbm: missing'],
  [
    { otherDbm: -90 },
    "users[0].otherDbm: expected at least -63.0, since it includes the overheard cells' power",
  ],
])('a slot file with %j is refused', (changes, message) => {
  const slot = lone(-60, -63);
  expect(() => solveSlot({ ...slot, users: [{ ...slot.users[0], ...changes }] })).toThrow(message);
});
