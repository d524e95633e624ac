import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { startNetwork } from '../../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../../support/sandbox.js';

const EXAMPLE = join(ROOT, 'deploy/examples/kit/bands.mjs');
const LTE = { ...SMALL, radio: { ...SMALL.radio, preset: 'lte' } };

/** The example, with a mistake in each of slots 1 to 3. */
const CARELESS = `import decide from '${pathToFileURL(EXAMPLE)}';
export default (problem) => {
  const answer = decide(problem, {});
  if (problem.slot === 1) answer.bands[1].firstBlock = 8;
  if (problem.slot === 2) answer.bands[2].resourceBlocks += 4;
  if (problem.slot === 3) answer.grants[0].airtime[2] = 1.5;
  return answer;
};`;

const OVER_NATS = `import { connect } from 'nats';
import protobuf from 'protobufjs';
import decide from './careless.mjs';
const { env } = process;
const proto = await protobuf.load(env.CELLHAUL_PROTO + '/cellhaul/v1/controller.proto');
const [Problem, Answer] = ['Problem', 'Answer'].map((name) => proto.lookupType('cellhaul.v1.' + name));
const nats = await connect({ servers: env.CELLHAUL_NATS, user: env.CELLHAUL_NATS_USER, pass: env.CELLHAUL_NATS_PASSWORD });
for await (const { data } of nats.subscribe(env.CELLHAUL_SUBJECTS + '.problem.*')) {
  const problem = Problem.decode(data);
  const knowsRadio = problem.radio?.linkCurve.points.length > 1 && problem.cells.every((cell) => cell.canMute);
  const answer = { id: problem.id, ...(knowsRadio && decide(problem)) };
  nats.publish(env.CELLHAUL_SUBJECTS + '.answer.' + problem.zone, Answer.encode(answer).finish());
}`;

test("a module's and a process's bands are served alike, and bad ones are faults with place and cause", async () => {
  const box = sandbox();
  box.file('careless.mjs', CARELESS);
  box.file('over-nats.mjs', OVER_NATS);
  symlinkSync(join(ROOT, 'node_modules'), join(box.folder, 'node_modules'));
  const allowed = [{ figure: 'controllerFaults.invalid', max: 1 }];
  const file = (name, controller) => box.file(name, { ...LTE, delivery: { controller }, expect: allowed });

  const network = await startNetwork({ scenario: file('m.json', { module: 'careless.mjs' }), log: () => {} });
  const states = [];
  try {
    while (states.length < 5) states.push(await network.step().then(() => network.state()));
  } finally {
    await network.dispose();
  }
  const { bands, users } = states[4];
  // Two cells are muted for each turn of 12 blocks. A cell is also silent on what it does not need.
  const blocksWithout = (...cells) =>
    bands.reduce(
      (sum, band) => sum + band.resourceBlocks * cells.every((cell) => band.muted.includes(cell)),
      0,
    );
  expect(Math.min(blocksWithout('sbs-0', 'sbs-2'), blocksWithout('sbs-1', 'sbs-3'))).toBeGreaterThanOrEqual(
    12,
  );
  expect(Math.min(...bands.map(({ muted }) => muted.length))).toBeLessThan(2);
  for (const { mbps, grantedMbps } of users) expect(mbps).toBe(grantedMbps);
  const details = states.flatMap(({ controllerFaults }) => controllerFaults.map(({ detail }) => detail));
  expect(details).toEqual([
    'bands[1]: it starts at block 8, and so overlaps bands[0], which ends with block 11',
    "bands[2]: it takes blocks 24 to 103, which exceeds the carrier's 100",
    'grants[0].airtime[2]: expected a number from 0 to 1, found 1.5',
  ]);

  const command = file('c.json', { command: ['node', 'over-nats.mjs'] });
  const args = ['--slots', '5', '--lockstep', '--agents-per-process', '4', '--record', 'run.rec'];
  const result = await box.json(['up', command, ...args]);
  expect(result).toMatchObject({ violations: 0, controllerFaults: { invalid: 3, late: 0, crashed: 0 } });
  const again = await box.json(['replay', 'run.rec', '--policy', 'careless.mjs']);
  expect(again).toMatchObject({ digest: result.digest, changedSlots: 0 });
  expect(await box.json(['replay', 'run.rec', '--csv', 'csv'])).toEqual(result);
  for (const detail of details)
    expect(readFileSync(join(box.folder, 'csv/slots.csv'), 'utf8')).toContain(detail);
});

test('replay repeats what was learnt from outcomes, and a substitute learns from its own', async () => {
  const box = sandbox();
  const scenario = (policy) => ({
    ...LTE,
    placement: { policy: 'global-popularity' },
    delivery: {
      policy,
      believedCurve: {
        points: [
          [-5, 0],
          [21, 2],
        ],
      },
    },
    events: [{ type: 'lose-messages', slot: 20, slots: 3, share: 0.3 }],
  });
  const up = async (policy) => {
    const network = await startNetwork({
      scenario: scenario(policy),
      record: join(box.folder, `${policy}.rec`),
    });
    try {
      await network.step(30);
      return await network.result();
    } finally {
      await network.dispose();
    }
  };
  const [, result] = [await up('max-sinr'), await up('coordinated')];
  expect(await box.json(['replay', 'coordinated.rec'])).toMatchObject({ digest: result.digest });
  const substituted = await box.json(['replay', 'max-sinr.rec', '--policy', 'coordinated']);
  expect(substituted.digest).toBe(result.digest);
});
