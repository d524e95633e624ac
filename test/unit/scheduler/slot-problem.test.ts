import { expect, test } from 'vitest';
import { wire } from '../../../lib/protocol/messages.js';
import { Report } from '../../../lib/protocol/report.js';
import { buildProblem } from '../../../services/scheduler/slot-problem.js';

const band = { bandwidthMHz: 20, resourceBlocks: 100, interferenceFactor: 0.5, noiseDbmPerHz: -174 };
const heard = (user, gainDb, more) => ({
  user,
  content: 'c',
  gainDb,
  cached: false,
  otherZonesMw: 0,
  ...more,
});
const report = (...users) => ({ txPowerDbm: 20, resourceBlocks: 100, backhaulMbps: 5, users });

test("rates follow Eq. 1, with other cells' and other zones' power as interference", () => {
  const reports = [
    report(heard('u', -70, { otherZonesMw: 2e-6 }), heard('u', -10)),
    undefined,
    report(heard('u', -80, { cached: true })),
  ];
  const problem = buildProblem(reports, ['a', 'b', 'c'], band, 0);
  const noiseMw = 10 ** -17.4 * 20e6;
  expect([problem.userIds, [...problem.linkCell], [...problem.linkCached]]).toEqual([['u'], [0, 2], [0, 1]]);
  expect([...problem.powers.linkMw, ...problem.powers.otherMw]).toEqual(
    [1e-5, 1e-6, 2e-6].map((mw) => expect.closeTo(mw, 15)),
  );
  expect([...problem.resourceBlocks]).toEqual([100, 0, 100]);
  expect(problem.linkMbpsPerRb[0]).toBeCloseTo(0.2 * Math.log2(1 + 1e-5 / (noiseMw + 0.5 * 3e-6)), 10);
  expect(problem.linkMbpsPerRb[1]).toBeCloseTo(0.2 * Math.log2(1 + 1e-6 / (noiseMw + 0.5 * 12e-6)), 10);
});

test('a user is the same one in numbered reports and in plain ones', () => {
  const cells = [
    [7, 0, 2 ** 20],
    [0, 3],
    [3, 7, 2 ** 20, 7],
    [2 ** 20, 0, 3],
  ];
  const solve = (...numbered) => {
    const reports = cells.map((users, cell) => {
      const gainDb = users.map((_, i) => -60 - cell - 5 * i);
      const fields = numbered.includes(cell)
        ? { ...report(), numbered: { users, contents: users, gainDb } }
        : report(...users.map((user, i) => heard(`ue-${user}`, gainDb[i], { content: `content-${user}` })));
      return Report.decode(wire.Report.encode(fields).finish());
    });
    return buildProblem(reports, ['a', 'b', 'c', 'd'], band, 0);
  };
  expect(solve().userIds).toEqual(['ue-7', 'ue-0', 'ue-1048576', 'ue-3']);
  for (const numbered of [
    [0, 1, 2, 3],
    [0, 2],
    [1, 2, 3],
  ])
    expect(solve(...numbered)).toEqual(solve());
});
