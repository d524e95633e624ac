import { expect, test, vi } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { start } from './script.js';

const GRANT_MS = 5;

/** Opens and grants slots, and returns as the last one ends. */
async function serve(agent, slotMs, from, count) {
  for (let slot = from; slot < from + count; slot++) {
    await agent.send('slot', { epoch: 1, slot, slotMs });
    await agent.wait(GRANT_MS);
    await agent.send('grant', { epoch: 1, slot });
    await agent.wait(slotMs - GRANT_MS);
  }
}

function timesOf(agent, kind) {
  const [times, { publish }] = [[], agent.bus];
  agent.bus.publish = (subject, data) => {
    if (subject.split('.')[3] === kind) times.push(agent.time.nowMs());
    publish(subject, data);
  };
  return times;
}

test.each([100, 700, 1000, 1400])('in slots of %i ms no timer wakes it', async (slotMs) => {
  const agent = await start('lone agent');
  await serve(agent, slotMs, 0, 2);
  const [fired, after] = [[], agent.time.after.bind(agent.time)];
  vi.spyOn(agent.time, 'after').mockImplementation((delayMs, action) =>
    after(delayMs, () => {
      if (delayMs > 1) fired.push(delayMs);
      action();
    }),
  );
  agent.take('presence');
  await serve(agent, slotMs, 2, 20);
  expect(fired).toEqual([]);
  expect(agent.take('presence').length).toBeGreaterThan(1);
  expect(agent.take('outcome').filter(({ fallback }) => !fallback)).toHaveLength(22);
});

test.each([20, 100, 450, 700, 1000, 1600, 2000, 10_000])(
  'in slots of %i ms, and after they stop, it beats about once a second',
  async (slotMs) => {
    const agent = await start('lone agent');
    await serve(agent, slotMs, 0, 1);
    const beats = timesOf(agent, 'presence');
    await serve(agent, slotMs, 1, Math.ceil(5000 / slotMs) + 2);
    await agent.wait(5000);
    const gaps = beats.slice(1).map((atMs, i) => atMs - beats[i]);
    expect(gaps.length).toBeGreaterThan(6);
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(0.5 * TIMING.presenceMs);
    expect(Math.max(...gaps)).toBeLessThanOrEqual(1.5 * TIMING.presenceMs);
  },
);

test('it says what a packed agent says at the same times, through a lost grant and a lost leader', async () => {
  const said = [];
  for (const role of ['agent', 'lone agent']) {
    const agent = await start(role);
    const times = timesOf(agent, 'outcome');
    await serve(agent, 100, 0, 3);
    await agent.send('slot', { epoch: 1, slot: 3 });
    await agent.wait(100);
    await serve(agent, 100, 4, 2);
    await agent.wait(350);
    said.push({ times, reports: agent.take('report'), outcomes: agent.take('outcome') });
  }
  expect(said[1]).toEqual(said[0]);
  expect(said[1].times).toEqual([5, 105, 205, 400, 405, 505, 700, 800, 900]);
});

test('in lockstep it waits for its leader, however long', async () => {
  const agent = await start('lone agent');
  await serve(agent, 100, 0, 1);
  await agent.send('slot', { epoch: 1, slot: 1, lockstep: true });
  await agent.send('grant', { epoch: 1, slot: 1 });
  await agent.wait(60_000);
  expect(agent.take('outcome')).toMatchObject([{ slot: 0 }, { slot: 1 }]);
});
