import { spawnSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { Controller } from '../../lib/controller/controller.js';
import { StdioTransport } from '../../lib/controller/stdio-transport.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { silentLog } from '../../lib/runtime/log.js';
import { VirtualClock } from '../../lib/runtime/virtual-clock.js';
import { sandbox, until } from '../support/sandbox.js';

const PATIENCE = { timeoutMs: 60_000, startTimeoutMs: 60_000 };

function connect(command: string[], folder: string, clock = wallClock) {
  const [logged, failures] = [[], []];
  const log = { ...silentLog, warn: ({ line }) => logged.push(line) };
  const context = { clock, log, fail: (error) => failures.push(error) };
  let transport;
  const controller = new Controller(
    clock,
    PATIENCE,
    (events) => (transport = new StdioTransport(context, { key: 'mine', command, folder }, events)),
  );
  onTestFinished(() => controller.close());
  return { controller, transport, logged, failures };
}

/** It answers with the problem's slot and how many it has seen, and never flushes. `odd` comes first in slot 1. */
function python(odd: string, clock?: VirtualClock) {
  const box = sandbox();
  const source = `import json, os, subprocess, sys, time
print("loading")
for seen, line in enumerate(sys.stdin):
    problem = json.loads(line)
    answer = json.dumps({"of": problem["slot"], "seen": seen})
    if problem["slot"] == 1:
        ${odd}
    print(answer)
`;
  box.file('mine.py', source);
  return { box, ...connect(['python3', 'mine.py'], box.folder, clock) };
}

const fault = (reason: string, detail: RegExp) => ({ reason, detail: expect.stringMatching(detail) });

test.each([
  ['a stray print', 'print("hm"); time.sleep(0.05)', fault('invalid', /printed "hm".*stderr/), 2],
  ['nonsense for an answer', 'print("hm"); continue', fault('invalid', /printed "hm"/), 0],
  ['two answers', 'print(answer); time.sleep(0.05)', { answer: { of: 1, seen: 1 } }, 2],
  ['an object before the answer', 'print("{}"); time.sleep(0.05)', { answer: {} }, 2],
  ['NaN', 'answer = json.dumps({"mbps": float("nan")})', fault('invalid', /holds NaN/), 2],
  ['half a line', 'print(answer[:9], end="")', fault('invalid', /no JSON object/), 2],
  [
    'half a line after the answer',
    'print(answer); print("so", end=""); continue',
    { answer: { of: 1, seen: 1 } },
    2,
  ],
  ['a line over the limit', 'print("x" * (2**26 + 1))', fault('invalid', /over 64 MiB/), 2],
  ['a crash', '1 / 0', fault('crashed', /code 1: ZeroDivisionError/), 0],
])('%s touches no other answer', async (_, odd, reply, seen) => {
  const { controller } = python(odd);
  const replies = [];
  // More than a pipe holds at once.
  for (const slot of [0, 1, 2, 3]) replies.push(await controller.ask({ slot, padding: 'é'.repeat(1e5) }));
  const after = [{ answer: { of: 2, seen } }, { answer: { of: 3, seen: seen + 1 } }];
  expect(replies).toEqual([{ answer: { of: 0, seen: 0 } }, reply, ...after]);
});

test('a hang in the middle of a line is late, and its children end with it', async () => {
  const clock = new VirtualClock();
  const odd =
    'print(subprocess.Popen(["sleep", "600"]).pid, file=sys.stderr); print("{", end=""); time.sleep(600)';
  const { controller, transport, logged } = python(odd, clock);
  const reply = controller.ask({ slot: 1 });
  await until('it hangs', () => logged.length === 2 && transport.hint().includes('middle'));
  await clock.advance(PATIENCE.timeoutMs);
  expect(await reply).toEqual(fault('late', /within 60000 ms: its output stops in the middle of a line/));
  expect(await controller.ask({ slot: 2 })).toEqual({ answer: { of: 2, seen: 0 } });
  const state = () =>
    spawnSync('ps', ['-o', 'stat=', '-p', logged.find(Number)], { encoding: 'utf8' }).stdout;
  await until('its child has ended', () => /^\s*(Z|$)/.test(state()));
});

test('the time that it takes to start is not taken from its first answer', async () => {
  const [box, clock] = [sandbox(), new VirtualClock()];
  const script = 'until [ -e go ]; do sleep 0.01; done; read -r line; echo "$line"; read -r line';
  const { controller } = connect(['sh', '-c', script], box.folder, clock);
  const reply = controller.ask({ slot: 0 });
  await clock.advance(PATIENCE.startTimeoutMs - 1);
  expect(controller.state).toBe('starting');
  box.file('go', '');
  expect(await reply).toEqual({ answer: { slot: 0 } });
});

test('an answer that names another slot is passed over', async () => {
  const { controller } = python('print(json.dumps({"slot": 0}))');
  expect(await controller.ask({ slot: 1 })).toEqual({ answer: { of: 1, seen: 0 } });
});

test.each([
  [['no-such-program'], /^mine: cannot run "no-such-program" in .*: no such program/],
  [['./plain.txt'], /not executable/],
  [['python3', 'absent.py'], /code 2: .*absent\.py/],
])('%j is bad input', async (command, message) => {
  const box = sandbox();
  box.file('plain.txt', '');
  const { controller, failures } = connect(command, box.folder);
  expect(await controller.ask({ slot: 0 })).toMatchObject({ reason: 'crashed' });
  expect(failures).toMatchObject([{ name: 'InputError', message: expect.stringMatching(message) }]);
});
