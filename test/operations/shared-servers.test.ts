import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError, startNetwork } from '../../dist/services/launcher/index.js';
import { sandbox, SMALL, until } from '../support/sandbox.js';

const refusal = (sign: RegExp) => ({
  code: 2,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`another network named "default" is running.*${sign.source}`)),
});

async function setUp() {
  const box = sandbox();
  const { env } = await box.servers();
  const scenario = box.file('s.json', { ...SMALL, radio: { preset: 'paper' } });
  const daemon = async (line: string, ...args: string[]) => {
    const started = box.start([...args, '--scenario', scenario], { env });
    await until(`it logs "${line}"`, () => started.stderr.includes(line));
    return started;
  };
  const up = ['up', scenario, '--lockstep', '--agents-per-process', '4'];
  return { box, env, scenario, daemon, up, brief: [...up, '--slots', '3'] };
}

test('up and the library refuse the name of a live network, and leave it and an earlier recording alone', async () => {
  const { box, env, scenario, daemon, brief } = await setUp();
  await box.json([...brief, '--record', 'run.rec'], { env });
  const recording = readFileSync(join(box.folder, 'run.rec'));
  await daemon('connected to NATS', 'agent', '--cell', 'sbs-0');
  expect(await box.cli(brief, { env })).toMatchObject(refusal(/agent sbs-0 answers on NATS/));

  await Promise.all([daemon('"planned"', 'provider'), daemon('opening slots', 'scheduler')]);
  const { plan } = await box.json(['status'], { env });
  expect(await box.cli([...brief, '--record', 'run.rec'], { env })).toMatchObject(refusal(/answers on NATS/));
  const servers = { natsUrl: env.CELLHAUL_NATS, redisUrl: env.CELLHAUL_REDIS };
  await expect(startNetwork({ scenario, mode: 'processes', network: 'default', ...servers })).rejects.toThrow(
    InputError,
  );
  expect(await box.json([...brief, '--network', 'mine'], { env })).toMatchObject({ slots: 3 });
  expect(readFileSync(join(box.folder, 'run.rec'))).toEqual(recording);
  expect((await box.json(['status'], { env })).plan).toEqual(plan);
});

test('with only Redis shared, up refuses a live network and outwaits a killed one', async () => {
  const { box, env, daemon, brief } = await setUp();
  const provider = await daemon('"planned"', 'provider');
  const onlyRedis = { env: { CELLHAUL_REDIS: env.CELLHAUL_REDIS } };
  expect(await box.cli(brief, onlyRedis)).toMatchObject(refusal(/keeps renewing its leases/));
  provider.child.kill('SIGKILL');
  expect(await box.json(brief, onlyRedis)).toMatchObject({ slots: 3 });
});

test('up ends when another network turns up under its name', async () => {
  const { box, env, daemon, up } = await setUp();
  const running = box.start(up, { env });
  await until('slots are running', () => running.stderr.includes('Mbit/s'));
  await daemon('started', 'scheduler');
  expect(await box.finish(running)).toMatchObject(refusal(/scheduler zone-0 answers on NATS/));
});
