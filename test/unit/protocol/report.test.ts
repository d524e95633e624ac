import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { encode } from '../../../lib/protocol/encode.js';
import { IdPool } from '../../../lib/protocol/id-pool.js';
import { wire } from '../../../lib/protocol/messages.js';
import { heardIn, Report } from '../../../lib/protocol/report.js';
import { CHECKS } from '../../../lib/protocol/sanity.js';

const id = fc.oneof(
  { weight: 20, arbitrary: fc.string({ minLength: 1 }) },
  fc.string({ minLength: 40, maxLength: 70 }),
  fc.string({ unit: 'grapheme' }),
);
const number = fc.oneof(fc.constant(0), fc.double({ min: 1e-30 }), fc.double({ max: -1e-30 }));
const flag = fc.boolean();
const entry = fc.record(
  {
    user: id,
    content: id,
    gainDb: number,
    cached: flag,
    otherZonesMw: number,
    totalMw: number,
    lasting: flag,
  },
  { requiredKeys: ['user', 'content', 'gainDb'] },
);
const header = fc.record({
  cell: id,
  slot: fc.nat(),
  canMute: flag,
  requests: fc.array(entry, { maxLength: 2 }),
});
const users = fc.array(entry, { maxLength: 6 });

/** What the generated code makes of a report, as bytes. */
const meaning = (report) => Buffer.from(wire.Report.encode(report).finish()).toString('hex');
const attempt = (decode, bytes) => {
  try {
    return meaning(decode(bytes));
  } catch {
    return 'refused';
  }
};

test('columns are written as the generated code reads them', () => {
  const check = (fields, users) => {
    const bytes = encode(Report, { ...fields, heard: columnsOf(users) });
    expect(meaning(wire.Report.decode(bytes))).toBe(meaning({ ...fields, users }));
  };
  fc.assert(fc.property(header, users, check), { seed: 1, numRuns: 300 });
  check({}, fc.sample(entry, { seed: 2, numRuns: 2000 }));
});

test('what the generated code writes is read into the same users and columns', () => {
  const check = (fields, users) => {
    const report = Report.decode(encode(wire.Report, { ...fields, users }));
    expect(heardIn(report).gainDb).toEqual(users.map(({ gainDb }) => gainDb));
    expect(meaning(report)).toBe(meaning({ ...fields, users }));
    expect(meaning(wire.Report.decode(encode(Report, report)))).toBe(meaning({ ...fields, users }));
  };
  fc.assert(fc.property(header, users, check), { seed: 3, numRuns: 300 });
});

test('an ordinary report is read without an object for each user', () => {
  const users = [{ user: 'u', content: 'c', gainDb: -60, cached: true, totalMw: 1 }];
  const report = Report.decode(encode(wire.Report, { cell: 'a', users, canMute: true }));
  expect(report).toMatchObject({ rows: undefined, canMute: true, heard: { user: ['u'], totalMw: [1] } });
});

test('damaged, cut and joined reports are read or refused as the generated code does', () => {
  const check = (fields, users, damage, cut, joined) => {
    const whole = encode(wire.Report, { ...fields, users });
    const bytes = Buffer.concat(joined ? [whole, whole] : [whole]);
    for (const [place, value] of damage) bytes[place % bytes.length] = value;
    const given = bytes.subarray(0, Math.max(0, bytes.length - cut));
    expect(attempt(Report.decode, given)).toBe(attempt(wire.Report.decode, given));
  };
  const damage = fc.array(fc.tuple(fc.nat(400), fc.nat(255)), { maxLength: 2 });
  const cut = fc.oneof(fc.constant(0), fc.nat(30));
  fc.assert(fc.property(header, users, damage, cut, flag, check), { seed: 4, numRuns: 1500 });
});

describe('numbered users', () => {
  const numbers = fc.oneof(fc.nat(20), fc.nat(2 ** 31 - 1));
  const row = fc.record({
    user: numbers,
    content: numbers,
    gainDb: number,
    cached: flag,
    totalMw: number,
  });
  const numbered = { users: [7], contents: [3], gainDb: [-60] };

  test('are read as the plain ones that they stand for, and are passed on as those', () => {
    const check = (fields, entries) => {
      const users = entries.map((e) => ({
        ...e,
        user: `ue-${e.user}`,
        content: `content-${e.content}`,
        otherZonesMw: 1,
      }));
      const { user, content } = columnsOf(entries);
      const bytes = encode(Report, { ...fields, heard: { ...columnsOf(users), numbers: { user, content } } });
      expect(wire.Report.decode(bytes)).toMatchObject({ users: [], numbered: { users: user } });
      const report = Report.decode(bytes);
      expect(meaning(report)).toBe(meaning({ ...fields, users }));
      expect(meaning(wire.Report.decode(encode(Report, report)))).toBe(meaning({ ...fields, users }));
    };
    fc.assert(fc.property(header, fc.array(row, { maxLength: 40 }), check), { seed: 5 });
  });

  test.each([
    [{ numbered: { ...numbered, contents: [] } }, /differ in length/],
    [{ numbered: { ...numbered, gainDb: [-60, -60] } }, /differ in length/],
    [{ numbered: { ...numbered, totalMw: [1, 1] } }, /differ in length/],
    [{ numbered: { ...numbered, otherZonesMw: [1, 1] } }, /differ in length/],
    [{ numbered: { ...numbered, cached: [1] } }, /not in the numbered columns/],
    [{ numbered, users: [{ user: 'u', content: 'c' }] }, /both numbered and plain/],
  ])('%j is refused', (fields, cause) => {
    expect(() => Report.decode(encode(wire.Report, fields))).toThrow(cause);
  });

  test('are checked like plain ones', () => {
    const report = Report.decode(
      encode(wire.Report, { cell: 'a', numbered: { ...numbered, gainDb: [NaN] } }),
    );
    expect(CHECKS.report(report, 'a')).toBe('impossible gain');
  });
});

test('the pool grows to hold a city, and never gives one id for another', () => {
  const pool = new IdPool();
  const ids = Array.from({ length: 20_000 }, (_, i) => `ue-${i}${'\0'.repeat(i % 3)}`).concat('', '\0');
  const found = () =>
    ids.filter((id) => {
      const bytes = Buffer.from(`[${id}]`);
      const known = pool.find(bytes, 1, bytes.length - 1);
      if (known === undefined) pool.keep(id);
      else if (known !== id) throw new Error(`${known} for ${id}`);
      return known === id;
    }).length;
  const counts = Array.from({ length: 4 }, found);
  expect(counts[0]).toBe(0);
  expect(counts.at(-1)).toBeGreaterThan(0.999 * ids.length);
});
