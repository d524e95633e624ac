import fc from 'fast-check';
import { expect, test } from 'vitest';
import { columnsOf, entriesOf } from '../../../lib/model/heard-users.js';
import { MOST_KEPT_IDS, Numbering } from '../../../lib/model/world/numbering.js';

const numbering = new Numbering('ue');

test('a number and its id lead to each other', () => {
  const numbers = fc.oneof(fc.nat(20), fc.nat(2 * MOST_KEPT_IDS), fc.maxSafeNat());
  const check = (number) => {
    const id = `ue-${number}`;
    expect([numbering.id(number), numbering.numberOf(id)]).toEqual([id, number]);
  };
  fc.assert(fc.property(numbers, check), { seed: 1, examples: [[MOST_KEPT_IDS - 1], [MOST_KEPT_IDS]] });
});

test.each([
  '',
  'ue',
  'ue-',
  'ue-07',
  'ue-00',
  'ue--1',
  'ue-1e3',
  'ue-1.0',
  'ue- 1',
  'ue-1 ',
  'ue-x1',
  'ue-/',
  'ue-:',
  'ue_1',
  'UE-1',
  'ue-٣',
  `ue-${2 ** 53}`,
])('%j only looks like a numbered id', (id) => {
  expect(numbering.numberOf(id)).toBe(-1);
});

test('users are found in numbered columns where they are in plain ones', () => {
  const user = [4, 0, 17, 4];
  const plain = columnsOf(
    user.map((number) => ({ user: `ue-${number}`, content: 'content-0', gainDb: -60 })),
  );
  const wanted = ['ue-17', 'ue-4', 'ue-0', 'ue-04', 'ue-5', 'phone'].map((id) => ({ user: id }));
  for (const heard of [plain, { ...plain, numbers: { user, content: [0, 0, 0, 0] } }])
    expect([...entriesOf(heard, wanted).values()]).toEqual([2, 3, 1, -1, -1, -1]);
});
