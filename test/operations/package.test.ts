import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const PROGRAM = `
import { InputError, placeContents, solveSlot, startNetwork } from 'cellhaul';
import type { Figures, PolicyFunction, SlotState } from 'cellhaul';

const policy: PolicyFunction = (problem) => solveSlot(problem, { policy: 'paper' });
export default policy;

export async function main(): Promise<void> {
  const controller = { module: 'main.js' };
  await using network = await startNetwork({ scenario: { ...${JSON.stringify(SMALL)}, delivery: { controller } } });
  await network.inject({ type: 'fail-cell', cell: 'sbs-0' });
  const figures: Figures = await network.step(3);
  const state: SlotState = network.state();
  // @ts-expect-error The types know the events.
  const refused = await network.inject({ type: 'explode' }).catch((error) => error instanceof InputError);
  const { cells } = placeContents({
    cells: [{ id: 'a', resourceBlocks: 10, backhaulMbps: 1, cacheItems: 1 }],
    users: [{
      id: 'u',
      preferences: { x: 0.1, y: 0.9 },
      locations: [{ probability: 1, cell: 'a', links: [{ cell: 'a', mbpsPerRb: 1 }] }],
    }],
  });
  console.log(JSON.stringify({ figures, state: state.cells[0].state, policy: state.policy, refused, cached: cells[0].contents }));
}
`;

test('the packed package runs, and its API compiles and runs in a strict project', async () => {
  const box = sandbox();
  const run = async (program, args, cwd) => {
    const { code, stdout, stderr } = await box.finish(box.spawn(program, args, { cwd }));
    expect(code, `${program}: ${stdout}${stderr}`).toBe(0);
    return stdout;
  };
  // A copy without `prepare`, which needs the sources.
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const entry of manifest.files.filter((name) => existsSync(join(ROOT, name))))
    cpSync(join(ROOT, entry), join(box.folder, 'source', entry), { recursive: true });
  box.file('source/package.json', { ...manifest, scripts: {} });
  const tarball = (await run('npm', ['pack', '--silent', './source'])).trim();

  // Installed with no registry: only the declared dependencies are linked in.
  const installed = join(box.folder, 'node_modules/cellhaul');
  mkdirSync(installed, { recursive: true });
  await run('tar', ['-xzf', tarball, '-C', installed, '--strip-components=1']);
  expect(readdirSync(join(installed, 'dist')).sort()).toEqual(['lib', 'services']);
  const link = (name, modules) => {
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(realpathSync(join(ROOT, 'node_modules', name)), join(modules, name));
  };
  link('@types/node', join(box.folder, 'node_modules'));

  // Before the dependencies are there, to show that the types need none of them.
  box.file('package.json', { type: 'module' });
  box.file('main.ts', PROGRAM);
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    target: 'ES2022',
    lib: ['ES2022'],
    module: 'NodeNext',
    types: ['node'],
  };
  box.file('tsconfig.json', { compilerOptions, files: ['main.ts'] });
  await run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')]);
  for (const name of Object.keys(manifest.dependencies)) link(name, join(installed, 'node_modules'));

  const output = await run(process.execPath, ['-e', "import('./main.js').then(({ main }) => main())"]);
  expect(JSON.parse(output)).toMatchObject({
    figures: { slots: 3, controllerFaults: { late: 0, invalid: 0, crashed: 0 } },
    state: 'down',
    policy: 'controller',
    refused: true,
    cached: ['y'],
  });
  const args = [
    'up',
    box.file('s.json', SMALL),
    '--slots',
    '5',
    '--lockstep',
    '--agents-per-process',
    '4',
    '--json',
  ];
  const result = JSON.parse(await run(join(installed, manifest.bin.cellhaul), args));
  expect(result).toMatchObject({ mode: 'processes', slots: 5, violations: 0 });
});
