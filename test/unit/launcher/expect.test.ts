import { expect, test } from 'vitest';
import { Check } from '../../../lib/figures/expect/check.js';
import { junitXml } from '../../../lib/figures/expect/junit.js';
import { countsOf } from '../../../lib/figures/counts.js';
import { loadScenario } from '../../../lib/scenario/load.js';

/** One slot for each count of hits out of 10 users; null is a slot with no users, and 'gap' one unheard. */
function judge(expectation, hits) {
  const check = new Check({ figure: 'hitRatio', from: 0, ...expectation });
  hits.forEach((count, slot) => {
    if (count === 'gap') return check.skip(slot, slot + 1);
    const users = count === null ? 0 : 10;
    check.add({ slot, counts: { ...countsOf(() => 0), slots: 1, users, served: users, hits: count ?? 0 } });
  });
  return check.verdict(hits.length);
}

test.each([
  [{ min: 0.5, max: 0.9 }, [5, 9, null]],
  [{ min: 0.5, from: 1, to: 2 }, [0, 5, 5, 0]],
  [{ min: 0.5, overall: true }, [1, 9]],
  [{ min: 0.5, from: 1, recoversWithin: 2 }, [9, 0, 0, 5, 5]],
  [{ min: 0.5, recoversWithin: 2, holdSlots: 2 }, [0, 0, 5, 5, 0]],
  [{ min: 0.5, recoversWithin: 9, holdSlots: 2 }, [0, 5, 5]],
])('%j passes on %j', (expectation, hits) => {
  expect(judge(expectation, hits)).toEqual({ name: expect.any(String), passed: true });
});

test.each([
  [{ min: 0.5 }, [5, 4, 3], { slot: 1, value: 0.4, message: 'in slot 1, hitRatio was 0.4, below 0.5' }],
  [
    { max: 0.4, overall: true },
    [1, 9],
    {
      slot: 1,
      value: 0.5,
      message: 'over slots 0 to 1, hitRatio was 0.5, above 0.4; it was worst in slot 1, at 0.9',
    },
  ],
  [{ min: 0.5, recoversWithin: 2 }, [0, 0, 0, 5], { slot: 2, value: 0 }],
  [{ min: 0.5, recoversWithin: 2 }, [0, 5, 5, 1], { slot: 3, value: 0.1 }],
  [{ min: 0.5, recoversWithin: 2, holdSlots: 2 }, [5, 0, 5, 0, 5, 5], { slot: 3 }],
  [{ figure: 'missedSlots', max: 0 }, [5, 'gap', 5], { slot: 1, value: 1 }],
  [{ figure: 'missedSlots', max: 1, overall: true }, ['gap', 5, 'gap'], { value: 2 }],
  [{ min: 0, from: 5 }, [5, 5], { message: 'it needs slot 5, but only 2 slots ran' }],
  [{ min: 0, to: 2 }, [5, 5], { message: 'it needs slot 2, but only 2 slots ran' }],
  [{ min: 0.5, recoversWithin: 4 }, [5, 5], { message: 'it needs slot 4, but only 2 slots ran' }],
  [{ min: 0 }, [null, null], { message: 'hitRatio had no value in any slot of the range' }],
  [{ figure: 'boundGap', max: 0.1, overall: true }, [5], { message: expect.stringContaining('no value') }],
])('%j fails on %j', (expectation, hits, failure) => {
  expect(judge(expectation, hits)).toMatchObject({ passed: false, ...failure });
});

test.each([
  [{ figure: 'hitratio', min: 0 }, /Did you mean "hitRatio"/],
  [{ figure: 'hitRatio' }, /Add min or max/],
  [{ figure: 'hitRatio', min: 80 }, /Write 80% as 0.8/],
  [{ figure: 'violations', max: 0, from: 5, to: 4 }, /from is after to/],
  [{ figure: 'violations', max: 0, to: 4, recoversWithin: 9 }, /Make to 9 or more/],
])('%j is refused', async (expectation, message) => {
  await expect(loadScenario({ expect: [expectation] })).rejects.toThrow(message);
});

test('JUnit XML keeps names as text', () => {
  const xml = junitXml('a&b', [{ name: '"<x>\u0001', passed: false, message: ']]>' }]);
  expect(xml).toContain('classname="a&#38;b" name="&#34;&#60;x&#62; "');
  expect(xml).toContain('<failure message="]]&#62;">');
});
