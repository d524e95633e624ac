import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox, SMALL } from '../support/sandbox.js';

/** Notes what it is told. It serves one user, and in slot 1 one who does not exist. */
const NOTING = `
import { appendFileSync } from 'node:fs';
export default function decide({ slot, users: [{ id, links }], lastOutcome: last }) {
  const users = last?.users.map((user) => [user.id, user.cell, user.content, user.mbps, user.grantedMbps, user.hit]);
  const note = { slot: last?.slot, users, fault: last?.fault?.reason };
  appendFileSync(new URL('notes', import.meta.url), JSON.stringify(note) + '\\n');
  return [{ user: slot === 1 ? 'nobody' : id, cell: links[0].cell, resourceBlocks: 2 }];
}`;

const ALLOWED = [{ figure: 'controllerFaults.invalid', max: 1 }];

const OVER_STDIO = `
import { createInterface } from 'node:readline';
import decide from './noting.mjs';
for await (const line of createInterface({ input: process.stdin }))
  console.log(JSON.stringify({ grants: decide(JSON.parse(line)) }));`;

const OVER_NATS = `import decide from './noting.mjs';
${readFileSync(join(ROOT, 'deploy/examples/kit/controller.mjs'), 'utf8').replace(
  /const \{ id, cells, users \} = .*(?=const zone)/s,
  'const problem = Problem.decode(message.data);\nconst [id, grants] = [problem.id, problem.probe ? [] : decide(problem)];\n',
)}`;

test('a module, a program, a process on NATS and a replay are told the same last outcome', async () => {
  const box = sandbox();
  symlinkSync(join(ROOT, 'node_modules'), join(box.folder, 'node_modules'));
  const module = box.file('noting.mjs', NOTING);
  const notesOf = async (args: string[]) => {
    const notes = box.file('notes', '');
    await box.json(args);
    return readFileSync(notes, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  const up = (controller: object, ...flags: string[]) =>
    notesOf([
      'up',
      box.file('s.json', { ...SMALL, delivery: { controller }, expect: ALLOWED }),
      '--slots',
      '3',
      ...flags,
    ]);

  const told = await up({ module }, '--embedded', '--record', 'run.rec');
  expect(told.map(({ slot, users, fault }) => [slot, users?.length, fault])).toEqual([
    [undefined, undefined, undefined],
    [0, 1, undefined],
    [1, SMALL.users.count, 'invalid'],
  ]);
  expect(await notesOf(['replay', 'run.rec', '--policy', module])).toEqual(told);
  expect(await up({ stdio: [process.execPath, box.file('stdio.mjs', OVER_STDIO)] }, '--embedded')).toEqual(
    told,
  );
  const command = [process.execPath, box.file('nats.mjs', OVER_NATS)];
  expect(await up({ command }, '--lockstep', '--agents-per-process', '4')).toEqual(told);
});
