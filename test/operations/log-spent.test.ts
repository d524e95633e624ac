import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';

/** No content is asked for twice. Ten visitors make two requests each, and a crawler twenty. */
function scenarioIn(box, demand = {}) {
  const rows = Array.from({ length: 40 }, (_, i) => `u${Math.min(i >> 1, 10)},/page-${i},${1.7e9 + i}`);
  const file = box.file('log.csv', `user,url,time\n${rows.join('\n')}\n`);
  return box.file('s.json', { cells: { grid: { rows: 1, columns: 1 } }, demand: { file, ...demand } });
}

test('a run makes no logged request twice, says when the log is spent, and keeps its figures', async () => {
  const box = sandbox();
  const up = (slots) => ['up', scenarioIn(box), '--embedded', '--slots', `${slots}`, '--json'];
  const [whole, { stdout, stderr }] = [
    await box.json(up(16)),
    await box.cli([...up(30), '--record', 'run.rec']),
  ];
  const { geomeanMbps, qosShare, unservedShare, boundGap } = whole;
  expect(whole.logSpentSlot).toBeUndefined();
  expect(JSON.parse(stdout)).toMatchObject({
    hitRatio: 0,
    logSpentSlot: 16,
    geomeanMbps,
    qosShare,
    unservedShare,
    boundGap,
  });
  expect(stderr.match(/Warning: the log is spent after 16 slots.*demand.loop/g)).toHaveLength(1);
  expect(stderr.match(/Warning: the log is spent for half of its users after 2 slots/g)).toHaveLength(1);
  expect((await box.cli(['replay', 'run.rec'])).stdout).toMatch(/Log +spent after 16 slots/);
});

test('with demand.loop, requests are made again and the log is never spent', async () => {
  const box = sandbox();
  const result = await box.json(['up', scenarioIn(box, { loop: true }), '--embedded', '--slots', '30']);
  expect(result.hitRatio).toBeGreaterThan(0);
  expect(result.logSpentSlot).toBeUndefined();
});

test('a sweep that outlasts its log says so, and leaves the idle slots out', async () => {
  const box = sandbox();
  const sweep = (slots) =>
    box.cli([
      'sweep',
      scenarioIn(box),
      '--policies',
      'priced',
      '--seeds',
      '1',
      '--slots',
      `${slots}`,
      '--out',
      `out-${slots}`,
    ]);
  const [whole, longer] = [await sweep(16), await sweep(30)];
  expect([whole.stderr, longer.stderr].map((text) => text.includes('the log is spent after'))).toEqual([
    false,
    true,
  ]);
  const [first, second] = [16, 30].map((slots) =>
    readFileSync(join(box.folder, `out-${slots}/trials.csv`), 'utf8'),
  );
  expect(second).toBe(first);
});
