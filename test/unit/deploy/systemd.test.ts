import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadScenario } from '../../../dist/lib/scenario/load.js';
import { composeFiles } from '../../../dist/services/deploy/compose.js';
import { kubernetesFiles } from '../../../dist/services/deploy/kubernetes.js';
import { writeFolder } from '../../../dist/services/deploy/out-folder.js';
import { systemdFiles } from '../../../dist/services/deploy/systemd.js';
import { sandbox } from '../../support/sandbox.js';
import { awkwardScenario, blueprintOf, readTree, textOf } from './support.js';

const OPTIONS = { serverHost: '192.0.2.1', consolePort: 8080 };

async function generate(shape) {
  const box = sandbox();
  const blueprint = await blueprintOf(awkwardScenario(box), shape);
  const [out, root] = [join(box.folder, 'out'), join(box.folder, 'host root')];
  writeFolder(out, 'systemd', systemdFiles(blueprint, OPTIONS));
  const install = (...parts) =>
    box.finish(box.spawn(join(out, 'install'), parts, { env: { DESTDIR: root } }));
  return { blueprint, root, install };
}

test("a host is given the parts it asks for, and no other part's password", async () => {
  const { blueprint, root, install } = await generate();
  const refused = await install('agent-no', 'agent-yes');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('scheduler-zone-1-0') });
  expect(() => statSync(root)).toThrow('ENOENT');

  expect((await install('agent-no')).code).toBe(0);
  const installed = readTree(root);
  const everything = Object.values(installed).join();
  const known = blueprint.accounts.filter(({ natsPassword }) => everything.includes(natsPassword));
  expect(known.map(({ cells }) => cells)).toEqual([['no']]);
  expect(statSync(join(root, 'etc/cellhaul/secrets/agent-no.env')).mode & 0o777).toBe(0o600);
  expect(installed['etc/cellhaul/network.env']).toContain('CELLHAUL_NATS=nats://192.0.2.1:4222');
  expect(installed['etc/cellhaul/scenario/cells.csv']).toContain('東京');
});

test("ids are escaped for systemd's command line", async () => {
  const { root, install } = await generate({ agentsPerProcess: 8 });
  await install('all');
  const dropIn = Object.entries(readTree(root)).find(([path]) => /agent@.*flags.conf$/.test(path))[1];
  for (const word of ['"--cell=$$(HOME) $${x} $$y"', `"--cell=it's \\"50%%i\\" \\\\ ;"`, '"--cell=a\\x0ab"'])
    expect(dropIn).toContain(word);
});

test("a testbed's folders are looked for where the units can see them, and other targets refuse it", async () => {
  const blueprint = await blueprintOf({
    testbed: { folder: '/home/lab/films', driver: { command: './radio' } },
  });
  const { testbed } = JSON.parse(textOf(systemdFiles(blueprint, OPTIONS), 'scenario/scenario.json'));
  expect([testbed.folder, testbed.driver.folder]).toEqual(['/srv/cellhaul/content', '/srv/cellhaul/driver']);
  for (const generator of [composeFiles, kubernetesFiles])
    expect(() => generator(blueprint, { image: 'cellhaul' })).toThrow('cellhaul deploy systemd');
});

test('a trace travels with the scenario, and a path that the units cannot see is moved, with a note', async () => {
  const box = sandbox();
  const deploy = async (out, driver) => {
    const { stdout } = await box.cli([
      'deploy',
      'systemd',
      box.file('lab.json', { testbed: { driver } }),
      '--out',
      out,
    ]);
    const env = { DESTDIR: join(box.folder, `${out}-host`) };
    await box.finish(box.spawn(join(box.folder, out, 'install'), ['agent-sbs-0'], { env }));
    const { settings } = await loadScenario(join(env.DESTDIR, 'etc/cellhaul/scenario/scenario.json'));
    return { stdout, ...settings.testbed.driver };
  };
  box.file('walk.jsonl', 'a walk');
  const { trace } = await deploy('here', { trace: 'walk.jsonl' });
  expect(trace).toContain('here-host/etc/cellhaul/');
  expect(readFileSync(trace, 'utf8')).toBe('a walk');
  for (const [out, key, written, place] of [
    ['hidden', 'trace', '/home/lab/absent.jsonl', '/srv/cellhaul/trace.jsonl'],
    ['on-cells', 'trace', '/opt/absent.jsonl', '/opt/absent.jsonl'],
    ['socket', 'socket', '/tmp/radio.sock', '/run/cellhaul/driver.sock'],
  ]) {
    const moved = await deploy(out, { [key]: written });
    expect(moved).toMatchObject({ [key]: place, stdout: expect.stringContaining(place) });
  }
});

test('an extra cell gets an agent and an account of its own, in a testbed only', async () => {
  const box = sandbox();
  const deploy = (...args) => box.cli(['deploy', 'systemd', '--out=out', '--extra-cell=roof', ...args]);
  expect(await deploy()).toMatchObject({ code: 2, stderr: expect.stringContaining('testbed section') });
  await deploy(
    box.file('lab.json', { testbed: { folder: '.' } }),
    '--agents-per-process=4',
    '--extra-cell=sbs-1',
  );
  const tree = readTree(join(box.folder, 'out'));
  const agents = Object.keys(tree).flatMap((path) => /^secrets\/agent-(.*)\.env$/.exec(path)?.[1] ?? []);
  expect(agents.sort()).toEqual(['roof', 'sbs-0', 'sbs-4', 'sbs-8']);
  expect(tree['servers/nats.conf']).toContain('agent-roof');
  expect(tree.install).toContain('cellhaul-agent@roof.service');
});

const analyzer = spawnSync('systemd-analyze', ['--version']).status === 0;

test.runIf(analyzer)('systemd-analyze finds no fault in any unit or instance', async () => {
  const { root, install } = await generate({ standbys: 1 });
  await install('all');
  const folder = join(root, 'etc/systemd/system');
  const units = readdirSync(folder).map((name) => join(folder, name.replace(/\.d$/, '')));
  expect(units.length).toBeGreaterThan(15);
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...units], { encoding: 'utf8' });
  expect({ status, faults: stderr.split('\n').filter((line) => line.includes('cellhaul')) }).toEqual({
    status: 0,
    faults: [],
  });
});

test.each(['0.0.0.0', '::', 'a b', ''])('"%s" is no address to reach the servers at', async (serverHost) => {
  const blueprint = await blueprintOf();
  expect(() => systemdFiles(blueprint, { ...OPTIONS, serverHost })).toThrow('--server-host');
});

test('every target runs traffic services for downloads, with an account of their own, and no other scenario', async () => {
  const file = sandbox().file('downloads.json', { traffic: { kind: 'downloads' } });
  const [finite, saturated] = [await blueprintOf(file, { standbys: 1 }), await blueprintOf(undefined)];
  const options = { image: 'cellhaul:local', consolePort: 8080, serverHost: '127.0.0.1' };
  const compose = composeFiles(finite, options);
  expect(textOf(compose, 'compose.yaml')).toMatch(/traffic-1:.*- traffic\n.*secrets\/traffic\.env/s);
  expect(textOf(compose, 'secrets/traffic.env')).toContain('CELLHAUL_REDIS_USER=traffic');
  expect(textOf(kubernetesFiles(finite, options), 'cellhaul.yaml')).toMatch(
    /component: traffic\nspec:\n {2}replicas: 2/,
  );
  const systemd = systemdFiles(finite, options);
  expect(textOf(systemd, 'units/cellhaul-traffic@.service')).toContain('cellhaul traffic');
  expect(textOf(systemd, 'install')).toContain('cellhaul-traffic@1.service');
  for (const generate of [composeFiles, kubernetesFiles, systemdFiles])
    expect(JSON.stringify(generate(saturated, options))).not.toMatch(/traffic|demand/);
});
