import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { checkAnswer } from '../../../lib/controller/answer.js';
import { Controller } from '../../../lib/controller/controller.js';
import { toProblem } from '../../../lib/delivery/slot.js';

const user = (id, mbpsPerRb, cached) => ({ id, links: [{ cell: 'a', mbpsPerRb, cached }] });
const slotWith = (backhaulMbps) => ({
  cells: ['a', 'b'].map((id) => ({ id, resourceBlocks: 10, backhaulMbps })),
  users: [user('hit', 2, true), user('slow', 0.5, false), user('fast', 4, false)],
});
const judge = (answer, slot = slotWith(5)) => checkAnswer(toProblem(slot), answer);
const grant = (id, resourceBlocks, mbps) => ({ user: id, cell: 'a', resourceBlocks, mbps });

test('rates that are left out are filled in fairly, and the answer is scored', () => {
  const { mbps, utility, upperBound } = judge([grant('hit', 4), grant('slow', 2), grant('fast', 4)]);
  expect([...mbps]).toEqual([8, 1, 4]);
  expect(utility).toBeCloseTo(Math.log(32));
  expect(upperBound).toBeGreaterThan(utility);
  expect([...judge({ grants: [grant('slow', 8), grant('fast', 2, 3)] }).mbps]).toEqual([0, 2, 3]);
});

test('serving nobody, or a miss with no backhaul, is valid and leaves users unserved', () => {
  expect(judge([])).toMatchObject({ utility: 0, upperBound: 0 });
  expect([...judge([grant('hit', 1), grant('fast', 1)], slotWith(0)).link]).toEqual([0, -1, -1]);
});

test.each([
  [undefined, /expected a list of grants, but got undefined/],
  [null, /expected a list/],
  [[null], /grants\[0\] is null/],
  [[grant('hit', '3')], /resourceBlocks must be a number, but is "3"/],
  [[grant('ghost', 1)], /"ghost" is not in this slot/],
  [[grant('hit', 1), grant('hit', 1)], /already has a grant/],
  [[{ ...grant('hit', 1), cell: 'b' }], /no link to cell "b"/],
  [[grant('hit', 1.5)], /whole number/],
  [[grant('hit', -1)], /needs at least 1/],
  [[grant('hit', 1, NaN)], /NaN Mbit/],
  [[grant('hit', 1, 3)], /user "hit" is granted 3 Mbit\/s, but its RBs carry 2/],
  [[grant('hit', 6), grant('slow', 5)], /cell "a" grants 11 RBs, but has 10/],
  [[grant('fast', 2, 8)], /its backhaul is 5/],
])('%j is invalid', (answer, detail) => {
  expect(judge(answer)).toEqual({ reason: 'invalid', detail: expect.stringMatching(detail) });
});

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A controller on a line that starts in `startMs` and answers only when told to. */
function silent(startMs) {
  const clock = {
    nowMs: () => Date.now(),
    after(delayMs, action) {
      const timeout = setTimeout(action, delayMs);
      return () => clearTimeout(timeout);
    },
  };
  const line = { asked: [], ask: ({ slot }) => line.asked.push(slot) };
  line.open = () => setTimeout(() => line.events.ready(), startMs);
  const patience = { timeoutMs: 100, startTimeoutMs: 5000 };
  const controller = new Controller(clock, patience, (events) => Object.assign(line, { events }));
  const ask = async (slot, leftMs) => {
    let reply;
    void controller.ask({ slot }, leftMs).then((value) => (reply = value));
    while (!reply) await vi.advanceTimersByTimeAsync(10);
    return reply;
  };
  return { line, ask };
}

test('in lockstep, a hopeless controller is asked in the same slots however slowly it starts', async () => {
  for (const startMs of [1, 400]) {
    const { line, ask } = silent(startMs);
    for (let slot = 0; slot < 30; slot++) expect((await ask(slot)).reason).toBe('late');
    expect(line.asked).toEqual([0, 1, 2, 7, 24]);
  }
});

test('one that never starts is waited for once, and is asked when it turns up', async () => {
  const { line, ask } = silent(6000);
  for (const slot of [0, 1])
    expect(await ask(slot)).toEqual({ reason: 'crashed', detail: expect.stringContaining('5000 ms') });
  await vi.advanceTimersByTimeAsync(1000);
  await ask(2);
  expect(line.asked).toEqual([2]);
});

test('by the clock, a late answer is not taken for that of a later slot', async () => {
  const { line, ask } = silent(0);
  await vi.advanceTimersByTimeAsync(1);
  expect(await ask(0, 30)).toMatchObject({ reason: 'late' });
  expect(await ask(1, 30)).toMatchObject({ detail: expect.stringContaining('still busy') });
  line.events.answered('for slot 0');
  setTimeout(() => line.events.answered('for slot 2'), 10);
  expect(await ask(2, 30)).toEqual({ answer: 'for slot 2' });
});

test('a death between two slots counts as a crash in the next, and in no other', async () => {
  const { line, ask } = silent(0);
  await vi.advanceTimersByTimeAsync(1);
  line.events.lost('it threw');
  expect(await ask(0)).toEqual({ reason: 'crashed', detail: 'it threw' });
  setTimeout(() => line.events.answered('mine'), 10);
  expect(await ask(1)).toEqual({ answer: 'mine' });
});
