import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Messenger } from '../../dist/lib/protocol/messenger.js';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { MAIN, ROOT, sandbox, SMALL, until } from '../support/sandbox.js';
import { natsServer } from '../support/servers.js';

const EXAMPLE = join(ROOT, 'deploy/examples/agent/run.mjs');
const PAIR = { ...SMALL, slotMs: 100, cells: { grid: { rows: 1, columns: 2 }, cacheItems: 20 } };

test('up holds slot 0 for the example agent, and keeps the password in a private file', async () => {
  const box = sandbox();
  const { port } = await natsServer(box, 'authorization { user: lab, password: "s3cret" }');
  const nats = `--nats=nats://lab:s3cret@127.0.0.1:${port}`;
  // A busy machine may make any slot late.
  const scenario = box.file('s.json', { ...PAIR, expect: [{ figure: 'missedSlots', max: 5 }] });
  const up = box.start(['up', scenario, '--external-agent=sbs-1', nats, '--slots=5', '--json']);
  const [, file] = await until('the file is named', () => /credentials, in (.+)\n/.exec(up.stderr));
  expect(statSync(file).mode & 0o777).toBe(0o600);

  const messenger = box.own(new Messenger(await box.context(nats.slice('--nats='.length))));
  const [reports, waiting] = [[], []];
  messenger.on('report', 'sbs-1', ({ slot }) => reports.push(slot));
  messenger.on('service', 'scheduler', ({ awaitedCells }) => waiting.push(awaitedCells));
  await until('only our cell is awaited', () => waiting.includes(1));
  const agent = box.spawn('sh', ['-c', '. "$1" && exec "$2" "$3"', 'sh', file, process.execPath, EXAMPLE]);
  const { code, stdout, stderr } = await box.finish(up);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ slots: 5, violations: 0 });
  expect(reports[0]).toBe(0);
  expect(stderr).toContain(`on network "default" at nats://127.0.0.1:${port}`);
  expect(stderr).not.toContain('s3cret');

  const again = await box.cli(['up', 's.json', '--external-agent=sbs-1', nats, '--slots=5']);
  expect(again).toMatchObject({ code: 2, stderr: expect.stringContaining('of another run') });
  agent.child.kill();
  expect(await box.finish(agent)).toMatchObject({ code: 0, stderr: '' });
});

test("the library's first step waits for the example agent and for Cellhaul's own", async () => {
  const box = sandbox();
  const externalAgents = ['sbs-0', 'sbs-1'];
  const net = await startNetwork({
    scenario: PAIR,
    mode: 'processes',
    externalAgents,
    set: { 'cells.backhaulMbps': 7 },
  });
  box.own({ close: net.dispose });
  expect(net.slot).toBe(0);
  const stepped = net.step(3);
  await expect(net.agentVariables('sbs-2')).rejects.toThrow('not one of externalAgents');
  const [own, example] = await Promise.all(externalAgents.map(net.agentVariables));
  box.spawn(process.execPath, [MAIN, 'agent', '--cell=sbs-0'], { env: own });
  const agent = box.spawn(process.execPath, [EXAMPLE], { env: example });
  await stepped;
  expect(net.state().cells).toMatchObject(externalAgents.map((id) => ({ id, backhaulMbps: 7 })));
  expect(net.state().users.find(({ id }) => id === 'sbs-1/phone-0').grantedMbps).toBeGreaterThan(0);
  await net.dispose();
  expect(await box.finish(agent)).toMatchObject({ code: 0, stderr: '' });
});

test('an unknown cell and an embedded network are refused', async () => {
  const box = sandbox();
  for (const [flags, text] of [
    [['--external-agent=sbs-99'], '--external-agent: there is no cell "sbs-99"'],
    [['--external-agent=sbs-0', '--embedded'], '--external-agent needs NATS'],
  ])
    expect(await box.cli(['up', ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(text) });
  await expect(startNetwork({ externalAgents: ['sbs-0'] })).rejects.toThrow(
    'an embedded network has no NATS',
  );
  await expect(startNetwork({ mode: 'processes', externalAgents: 'sbs-0' })).rejects.toThrow('give a list');
});
