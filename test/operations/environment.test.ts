import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createEnvironment } from '../../dist/services/launcher/index.js';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

const MAIN = join(ROOT, 'dist/services/cli/main.js');
const PYTHON = { PYTHONPATH: join(ROOT, 'deploy/python'), PYTHONDONTWRITEBYTECODE: '1' };

const REPLAY = `
import json
from cellhaul_env import CellhaulEnv, CellhaulError

def refusal(call):
    try:
        call()
    except CellhaulError as error:
        return str(error)

with CellhaulEnv("s.json", slots=4, seed=3) as env:
    env.reset(seed=1)
    steps = [env.reset(seed=9)]
    refused = [refusal(lambda: env.reset(seed=-1))]
    steps += [env.step(action) for action in json.load(open("actions.json"))]
refused += [refusal(env.observe), refusal(CellhaulEnv("missing.yaml").reset)]
print(json.dumps({"steps": steps, "refused": refused}))
`;

test('the same seed and actions give the same episode from Python and from the library', async () => {
  const box = sandbox();
  const scenario = box.file('s.json', { ...SMALL, radio: { preset: 'lte', fading: 'rayleigh' } });
  const env = await createEnvironment({ scenario, slots: 4, seed: 3 });
  const one = ({ users: [{ id, links }] }) => [
    { user: id, cell: links.toSorted((a, b) => b.mbpsPerRb - a.mbpsPerRb)[0].cell, resourceBlocks: 3 },
  ];
  const [steps, actions] = [[await env.reset({ seed: 9 })], []];
  for (const act of [one, () => null, () => 'nonsense', (problem) => ({ grants: one(problem) })]) {
    actions.push(act(steps.at(-1).observation));
    steps.push(await env.step(actions.at(-1)));
  }
  await env.dispose();
  expect(steps.slice(1).map(({ info }) => info.fault?.reason)).toEqual([
    undefined,
    undefined,
    'invalid',
    undefined,
  ]);

  box.file('actions.json', JSON.stringify(actions));
  const python = box.spawn('python3', [box.file('replay.py', REPLAY)], {
    env: { ...process.env, ...PYTHON },
  });
  const { code, stdout, stderr } = await box.finish(python);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    steps: steps.map(Object.values),
    refused: [/^seed: give a whole number/, /closed/, /ended with code 2/].map((text) =>
      expect.stringMatching(text),
    ),
  });
  expect(stderr).toContain('missing.yaml');
});

test('cellhaul env answers each bad line with its number and cause, and the episode goes on', async () => {
  const box = sandbox();
  const lines = [
    ['{"op": "step"}', 'line 1: step: there is no episode'],
    ['\uFEFF{"op": "reset"}\r\n'],
    ['{"op": "step"', 'line 4: not valid JSON'],
    ['null', 'line 5: give an object whose "op" is'],
    ['{"op": "constructor"}', 'line 6: give an object whose "op" is'],
    ['{"op": "step", "grants": []}', 'line 7: step takes only "action", not "grants"'],
    ['{"op": "reset", "seed": 1.5}', 'line 8: seed: give a whole number'],
    ['{"op": "observe"}'],
    ['{"op": "step"}'],
  ];
  box.file('in.jsonl', lines.map(([line]) => line).join('\n'));
  const args = ['-c', 'cat in.jsonl | "$@"', 'sh', process.execPath, MAIN, 'env', box.file('s.json', SMALL)];
  const { code, stdout, stderr } = await box.finish(box.spawn('sh', args));
  expect([code, stderr]).toEqual([0, '']);
  const replies = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(replies.map(({ error }) => error)).toEqual(
    lines.map(([, error]) => error && expect.stringContaining(error)),
  );
  expect(replies.flatMap(({ observation }) => observation?.slot ?? [])).toEqual([0, 0, 1]);
});

const FORKING = `
import os, signal
from cellhaul_env import CellhaulEnv

def fork(work):
    pid = os.fork()
    if pid == 0:
        work()
        os._exit(0)
    return pid

env = CellhaulEnv("s.json", slots=3)
env.reset()
os.waitpid(fork(env.close), 0)
print(env.step(None)[0]["slot"], flush=True)

# This worker lives for as long as we do.
ours, theirs = os.pipe()
fork(lambda: (os.close(theirs), os.read(ours, 1)))
signal.alarm(60)
env.close()
env.close()
print("closed")
`;

test("Python's close() returns while a forked worker lives, and a worker's own leaves the environment open", async () => {
  const box = sandbox();
  box.file('s.json', SMALL);
  const python = box.spawn('python3', [box.file('forking.py', FORKING)], { env: PYTHON });
  expect(await box.finish(python)).toEqual({ code: 0, stdout: '1\nclosed\n', stderr: '' });
});
