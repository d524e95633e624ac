import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { encode } from '../../../lib/protocol/encode.js';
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

describe('numbered users', () => {
  const numbers = fc.oneof(fc.nat(20), fc.nat(2 ** 31 - 1));
  const row = fc.record({
    user: numbers,
    content: numbers,
    gainDb: number,
    cached: flag,
    lasting: flag,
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
    [{ numbered: { ...numbered, lasting: [1] } }, /not in the numbered columns/],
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
