import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { silentLog } from '../../../lib/runtime/log.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { LAYOUT_SPACING, layOut } from '../../../services/console/spectral-layout.js';
import { CONSOLE_LIMITS } from '../../../lib/limits.js';
import { RecentSlots } from '../../../services/console/recent.js';
import { Topology } from '../../../services/console/topology.js';
import { Series } from '../../../services/console/series.js';
import { EventStream } from '../../../services/console/stream.js';
import { until } from '../../support/sandbox.js';

test('cells with no positions never overlap, and stand near those that share their users', () => {
  // An 8 x 8 grid whose numbers give nothing away.
  const cellAt = (row, column) => ((row * 8 + column) * 27) % 64;
  const pairs = [];
  for (let a = 0; a < 8; a++)
    for (let b = 0; b < 7; b++)
      pairs.push([cellAt(a, b), cellAt(a, b + 1)], [cellAt(b, a), cellAt(b + 1, a)]);
  const at = layOut(64, pairs);
  const lengths = pairs.map(([a, b]) => Math.hypot(at[a].x - at[b].x, at[a].y - at[b].y) / LAYOUT_SPACING);
  expect(lengths.reduce((sum, length) => sum + length) / lengths.length).toBeLessThan(1.3);
  for (const count of [0, 1, 2, 7, 64]) {
    const points = count === 64 ? at : layOut(count, []);
    expect(new Set(points.filter(({ x, y }) => isFinite(x + y)).map(({ x, y }) => `${x} ${y}`)).size).toBe(
      count,
    );
  }
});

test('the charts show unheard slots and unknown figures as missing', () => {
  const series = new Series();
  const counts = {
    users: 2,
    served: 2,
    hits: 1,
    atMinRate: 0,
    utility: 0,
    servedUtility: 0,
    solvedSlots: 1,
    loopMs: 3,
  };
  series.add({ slot: 4, counts }, false);
  const starved = { served: 0, hits: 0, utility: 2 * Math.log(0.01), solvedSlots: 0, loopMs: 0 };
  series.add({ slot: 9, counts: { ...counts, ...starved } }, true);
  expect(series.columns()).toMatchObject({
    slot: [4, 5, 9],
    hitRatio: [0.5, null, 0],
    geomeanMbps: [1, null, 0.01],
    servedGeomeanMbps: [1, null, null],
    loopMs: [3, null, null],
  });
});

test('recent slots are bounded by their size, but one that is being looked at stays', () => {
  const recent = new RecentSlots();
  const users = { length: CONSOLE_LIMITS.recentEntries / 4 };
  for (let slot = 0; slot < 100; slot++) {
    recent.add({ slot, reports: [{ users, overheard: [] }], outcomes: [] });
    recent.get(slot === 5 ? 5 : undefined);
  }
  expect([recent.first.slot, recent.get(5)?.slot, recent.get(6)]).toEqual([97, 5, undefined]);
});

test('a stalled client is sent nothing more, and gets the newest frame when it wakes', async () => {
  let lastSlot = 0;
  const source = {
    topology: new Topology((await loadScenario({})).settings, { cells: [] }),
    series: new Series(),
    status: () => ({ lastSlot }),
    record: async () => undefined,
  };
  const stream = new EventStream(() => source, silentLog);
  onTestFinished(() => stream.close());
  const [stalled, brisk] = [0, 1].map(() => {
    const frames = [];
    const write = (data) => frames.push(...(/"lastSlot":(\d+)/.exec(data)?.slice(1).map(Number) ?? []));
    const client = Object.assign(new EventEmitter(), {
      frames,
      write,
      writeHead() {},
      writableLength: 0,
      req: {},
    });
    stream.add(client);
    return client;
  });
  for (const slot of [0, 1, 2]) {
    lastSlot = slot;
    await until('the frame is sent', () => brisk.frames.includes(slot));
    stalled.writableLength = 1;
  }
  stalled.writableLength = 0;
  await until('the stalled client catches up', () => stalled.frames.length > 1);
  expect(stalled.frames).toEqual([0, 2]);
  stalled.emit('close');
  expect(stream.size).toBe(1);
});
