import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findServer } from '../../dist/services/launcher/private-servers.js';
import { ROOT, sandbox } from '../support/sandbox.js';

const debian = spawnSync('dpkg-deb', ['--version']).status === 0;

function script(box, name, body) {
  mkdirSync(dirname(join(box.folder, name)), { recursive: true, mode: 0o755 });
  chmodSync(box.file(name, `#!/bin/sh\n${body}\n`), 0o755);
}

/** A machine whose apt has one package, which holds the program `mock-server`. */
function machine() {
  const box = sandbox();
  script(box, 'package/usr/sbin/mock-server', 'echo "serving $1"');
  script(box, 'package/DEBIAN/postinst', `touch '${box.folder}/started'`);
  box.file('package/DEBIAN/control', 'Package: mock-server\nVersion: 1\nArchitecture: all\n');
  script(
    box,
    'bin/apt-get',
    `echo "$*" >>calls
    for word; do case $word in Dir::Cache::archives=*) archives=\${word#*=} ;; esac; done
    case $word in update) ;; mock-server) dpkg-deb --nocheck -b package "$archives/a.deb" ;; *) exit 100 ;; esac`,
  );
  const env = { PATH: `${box.folder}/bin:/usr/bin:/bin`, XDG_CACHE_HOME: join(box.folder, 'my cache') };
  const install = (...tools) => box.finish(box.spawn(join(ROOT, '.ci/install-tools'), tools, { env }));
  const calls = () => readFileSync(join(box.folder, 'calls'), 'utf8').trim().split('\n');
  return { box, env, install, calls };
}

test.runIf(debian)('a missing server is unpacked once, never set up, and found by the launcher', async () => {
  const { box, env, install, calls } = machine();
  expect([(await install('mock-server')).code, (await install('mock-server')).code]).toEqual([0, 0]);
  expect(calls()).toEqual([expect.stringMatching(/ update$/), expect.stringContaining('--download-only')]);
  expect(existsSync(join(box.folder, 'started'))).toBe(false);

  vi.stubEnv('XDG_CACHE_HOME', env.XDG_CACHE_HOME);
  onTestFinished(() => void vi.unstubAllEnvs());
  const program = findServer('mock');
  expect(dirname(program)).toBe((await install('--bin')).stdout.trim());
  expect((await box.finish(box.spawn(program, ['a b']))).stdout).toBe('serving a b\n');
});

test.runIf(debian)('a tool that cannot be had fails the run, and is named', async () => {
  const { code, stderr } = await machine().install('mock-absent', 'mock-server');
  expect([code, stderr]).toEqual([1, expect.stringContaining('Could not provide mock-absent.')]);
});

test.runIf(debian)('gymnasium comes once from conda-forge, and its absence fails nothing', async () => {
  const { box, install, calls } = machine();
  script(box, 'bin/micromamba', 'exit 1');
  expect(await install('gymnasium')).toMatchObject({ code: 0, stderr: expect.stringContaining('Could not') });

  script(box, 'python', 'echo "python $1"');
  script(
    box,
    'bin/micromamba',
    `echo "$*" >>calls
    while [ "$1" != --prefix ]; do shift; done
    mkdir -p "$2/bin" && cp python "$2/bin"`,
  );
  expect([(await install('gymnasium', 'sh')).code, (await install('gymnasium')).code]).toEqual([0, 0]);
  expect(calls()).toEqual([expect.stringContaining('--override-channels --channel conda-forge')]);
  const python = join((await install('--bin')).stdout.trim(), 'gymnasium-python');
  expect((await box.finish(box.spawn(python, ['a b']))).stdout).toBe('python a b\n');
});

test('any browser that runs will do', async () => {
  const box = sandbox();
  script(box, 'bin/chromium-browser', 'exit 1');
  script(box, 'bin/google-chrome-stable', 'exit 0');
  const env = { PATH: join(box.folder, 'bin'), CHROME_PATH: '' };
  const { stdout } = await box.finish(box.spawn(join(ROOT, '.ci/find-browser'), [], { env }));
  expect(stdout).toBe(`${box.folder}/bin/google-chrome-stable\n`);
});
