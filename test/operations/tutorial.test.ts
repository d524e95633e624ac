// Follows docs/tutorial.md: saves its files, runs its commands, and looks for the output that it shows.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, ROOT, sandbox, until } from '../support/sandbox.js';

const SHOWN_CONSOLE = 'http://127.0.0.1:8080';

/** The code blocks after the set-up, each with the prose that leads to it. */
function steps() {
  const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
  return [...page.matchAll(/(.*?)^```(\w+)\n(.*?)^```$/gms)]
    .slice(1)
    .map(([, prose, language, code]) => ({ prose: prose.replace(/\s+/g, ' '), language, code }));
}

/** What the set-up's `npm link` does, without touching npm's global folder. Gives the environment. */
function link(box) {
  const modules = join(box.folder, 'node_modules');
  mkdirSync(modules);
  symlinkSync(ROOT, join(modules, 'cellhaul'));
  symlinkSync(MAIN, join(box.folder, 'cellhaul'));
  // `status` looks for the latest run in TMPDIR, where other tests start theirs.
  return { PATH: box.folder + delimiter + process.env.PATH, TMPDIR: box.folder };
}

test('the tutorial works as written', async () => {
  const box = sandbox();
  const env = link(box);
  const shell = (command) => box.spawn('sh', ['-c', `exec ${command}`], { env });
  let [background, consoleUrl, output] = [undefined, SHOWN_CONSOLE, ''];

  async function leaveRunning(command) {
    background = shell(command.replace('--console 8080', '--console 0'));
    [consoleUrl] = await until('the console listens', () => /http:\/\/[\d.:]+/.exec(background.stderr));
    await until('the network has started', async () => {
      const { plan, services } = await (await fetch(`${consoleUrl}/api/state`)).json();
      return plan && services.some(({ state }) => state === 'paused');
    });
  }

  async function run(command) {
    const { code, stdout, stderr } = await box.finish(shell(command.replace(SHOWN_CONSOLE, consoleUrl)));
    expect(code, `${command}\n${stdout}${stderr}`).toBe(command.endsWith('# exits 1') ? 1 : 0);
    // curl exits 0 whatever the status.
    expect(stdout, command).not.toContain('{"error"');
    return stdout + stderr;
  }

  for (const { prose, language, code } of steps()) {
    const lines = code.trimEnd().split('\n');
    if (prose.includes('Press Ctrl-C')) {
      background.child.kill('SIGINT');
      expect(await background.ended).toBe(0);
    }
    if (language === 'text') for (const line of lines) expect(output).toContain(line);
    else if (language !== 'sh') box.file(/Save \w+ as `(.+?)`: $/.exec(prose)[1], code);
    else if (prose.includes('Leave it running')) await leaveRunning(code);
    else for (const line of lines) output = await run(line);
  }
  expect(output).toContain('fail 0');
});
