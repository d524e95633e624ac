import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { publishedSchema } from '../../../lib/scenario/json-schema.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { scenarioTemplate } from '../../../lib/scenario/template.js';
import { progressBar } from '../../../lib/scenario/load-progress.js';
import { folder, save } from '../inputs/scratch.js';

const cellhaul = (...args) =>
  spawnSync(process.execPath, [resolve('dist/services/cli/main.js'), ...args], {
    cwd: folder,
    encoding: 'utf8',
  });
const read = (...path) => readFileSync(join(...path), 'utf8');

test('the published JSON Schema is current (cellhaul init --schema writes it)', () => {
  expect(JSON.parse(read('deploy/scenarios/scenario.schema.json'))).toEqual(publishedSchema());
});

test('the JSON Schema takes the examples and refuses a misspelt key', () => {
  const valid = new Ajv({ allowUnionTypes: true }).compile(publishedSchema());
  const examples = readdirSync('deploy/scenarios').filter((name) => name.endsWith('.yaml'));
  expect(examples.filter((name) => !valid(parse(read('deploy/scenarios', name))))).toEqual([]);
  expect([examples.length > 4, valid({ cells: { backhaul: 1 } })]).toEqual([true, false]);
});

test('the reference names every key', () => {
  const manual = read('docs/reference/scenario.md') + read('docs/testbed.md');
  const keysOf = (schema) =>
    Object.entries(schema?.properties ?? {}).flatMap(([key, inner]) => [
      key,
      ...[inner, inner.items, inner.additionalProperties].flatMap(keysOf),
    ]);
  const named = new Set(manual.match(/`[^`\n]+`/g).flatMap((code) => code.split(/[`.]/)));
  expect(keysOf(publishedSchema()).filter((key) => !named.has(key))).toEqual([]);
});

test('the template holds the defaults but for the radio and the policies, and its examples are valid', async () => {
  const template = scenarioTemplate(undefined, {});
  expect((await loadScenario(save(template, 't.yaml'))).settings).toEqual(
    scenarioSchema.parse({
      radio: { preset: 'lte' },
      placement: { policy: 'adaptive' },
      delivery: { policy: 'coordinated' },
    }),
  );
  const uncommented = template.replace(/^( *)# (\w+: [^A-Z\n][^\n]*[^.\n]|timeZone: .*)$/gm, '$1$2');
  expect(scenarioSchema.parse(parse(uncommented))).toMatchObject({
    cells: { limit: 50 },
    events: [{ slot: 50 }],
  });
});

test('init writes a scenario that check understands, and overwrites nothing', () => {
  save('id;x;y;owner\na;0;0;\nb;30,5;40;\nc;;1;\n', 'my: sites.csv');
  save('user,item,time,x,y\nu,f,1,5,500\nv,f,2,5,500\nv,g,3,5,500\n', 'log.csv');
  expect(cellhaul('init', 'net/s.yaml', '--cells', 'my: sites.csv', '--demand', 'log.csv').status).toBe(0);
  expect(JSON.parse(read(folder, 'net/scenario.schema.json'))).toEqual(publishedSchema());
  expect(cellhaul('init', 'net/s.yaml')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--force'),
  });

  expect(JSON.parse(cellhaul('check', 'net/s.yaml', '--json').stdout)).toMatchObject({
    cells: 2,
    users: 2,
    contents: 2,
    requests: 3,
    uncoveredUsers: 0,
    extent: { widthM: 31, heightM: 40 },
  });
  const { stdout } = cellhaul('check', 'net/s.yaml');
  for (const said of [
    'semicolons',
    'content = item',
    'ignored  owner',
    'position: metres',
    '1 row: no x (first on line 4)',
  ])
    expect(stdout).toContain(said);
});

test('check counts users out of coverage, and exits 2 on bad input with no stack trace', () => {
  expect(
    cellhaul('check', save('radio: { sensitivityDbm: 0, txPowerDbm: -50 }', 'deaf.yaml')).stdout,
  ).toMatch(/100 users, 100 out of coverage/);
  const bad = cellhaul('check', save('sede: 1', 'bad.yaml'));
  expect(bad).toMatchObject({
    status: 2,
    stdout: '',
    stderr: `cellhaul: ${folder}/bad.yaml, line 1: sede: unknown key. Did you mean "seed"?\n`,
  });
});

test('the progress bar redraws on a terminal and prints tenths elsewhere', () => {
  const drawn = (isTTY) => {
    const writes = [];
    const bar = progressBar({ isTTY, write: (text) => writes.push(text) }, 0);
    for (const share of [0.5, 0.55, 1]) bar.update({ file: '/data/log.csv', stage: 'reading', share });
    bar.close();
    return writes;
  };
  expect(drawn(false)).toEqual([
    '[############------------]  50% reading log.csv\n',
    '[########################] 100% reading log.csv\n',
  ]);
  expect(drawn(true).map((text) => text[0])).toEqual(['\r', '\r', '\r', '\r']);
});

test.each(['provider', 'scheduler'])('the help of %s has --lockstep, which a simulator needs', (daemon) => {
  expect(cellhaul(daemon, '--help').stdout).toContain('--lockstep');
});
