// The library under other test runners, with every timer faked before or after it is loaded.
import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const BODY = `
async function exercise({ createEnvironment, InputError, solveSlot, startNetwork }, same, mode) {
  const scenario = ${JSON.stringify(SMALL)};
  const network = await startNetwork({ scenario, ...(mode ? { mode, agentsPerProcess: 4 } : { controller: solveSlot }) });
  same((await network.step(3)).controllerFaults, { late: 0, invalid: 0, crashed: 0 });
  same([network.slot, network.state().policy], [3, mode ? 'coordinated' : 'controller']);
  same(await network.step(0).catch((error) => error instanceof InputError), true);
  await network.dispose();
  const env = await createEnvironment({ scenario, slots: 1 });
  await env.reset({ seed: 2 });
  same((await env.step()).truncated, true);
  await env.dispose();
}`;

const SAME = '(a, b) => expect(a).toStrictEqual(b)';
const RUNNERS = {
  Jest: {
    args: [join(ROOT, 'node_modules/jest/bin/jest.js'), '--runInBand', '--cacheDirectory=cache'],
    extension: 'js',
    head: '',
    fake: 'jest.useFakeTimers()',
    load: "require('cellhaul')",
    same: SAME,
    passed: /Tests: +3 passed, 3 total/,
    modes: [undefined, 'processes'],
  },
  vitest: {
    args: [
      join(ROOT, 'node_modules/vitest/vitest.mjs'),
      'run',
      '--globals',
      '--no-color',
      '--config=vitest.config.mjs',
    ],
    extension: 'mjs',
    head: '',
    fake: 'vi.useFakeTimers()',
    load: "await import('cellhaul')",
    same: SAME,
    passed: /Tests +2 passed \(2\)/,
  },
  'node:test': {
    args: ['--test', '--test-reporter=tap'],
    extension: 'mjs',
    head: "import { deepStrictEqual } from 'node:assert';\nimport { mock, test } from 'node:test';",
    fake: 'mock.timers.enable()',
    load: "await import('cellhaul')",
    same: 'deepStrictEqual',
    passed: /# pass 2\n# fail 0/,
  },
};

test.each(Object.keys(RUNNERS))('the library works under %s with fake timers', async (name) => {
  const { args, extension, head, fake, load, same, passed, modes = [undefined] } = RUNNERS[name];
  const box = sandbox();
  box.file('package.json', {});
  // A linked package is not seen to lie in node_modules.
  box.file(
    'vitest.config.mjs',
    'export default { test: { testTimeout: 60_000, server: { deps: { external: [/dist/] } } } };',
  );
  mkdirSync(join(box.folder, 'node_modules'));
  symlinkSync(realpathSync(ROOT), join(box.folder, 'node_modules/cellhaul'));
  const program = (setUp, inModes) => {
    const tests = inModes.map(
      (mode) => `test('${mode}', () => exercise(library, ${same}, ${JSON.stringify(mode)}), 60_000);`,
    );
    return [head, ...setUp, BODY, ...tests].join('\n');
  };
  box.file(`before.test.${extension}`, program([`${fake};`, `const library = ${load};`], modes));
  box.file(`after.test.${extension}`, program([`const library = ${load};`, `${fake};`], [undefined]));
  const { code, stdout, stderr } = await box.finish(box.spawn(process.execPath, args));
  expect(stdout + stderr).toMatch(passed);
  expect(stderr).not.toMatch(/did not exit/);
  expect(code).toBe(0);
});
