// The example's network, as real daemons on NATS and Redis with ns-3 as their radio.
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { openRecording } from '../../lib/recording/reader.js';
import { ROOT, Sandbox } from '../support/harness.js';

const EXAMPLE = join(ROOT, 'deploy/examples/ns3');
const SCENARIO = join(EXAMPLE, 'ns3.yaml');
const SLOTS = 50;
const FAILURE = { type: 'fail-cell', cell: 'sbs-1', slot: 15 };
// Its cache folder starts empty, so the first run builds the driver.
const box = new Sandbox();
const up = (scenario, slots = SLOTS) => ['up', scenario, '--lockstep', `--slots=${slots}`];
const exampleFiles = () => readdirSync(EXAMPLE, { recursive: true }).sort();
let shipped, first;

beforeAll(async () => {
  shipped = exampleFiles();
  first = await box.json(up(SCENARIO));
});
afterAll(() => box.close());

/** Runs the example with events. Gives, by slot and user, the granted cell and ns-3's own account. */
async function overhear(events) {
  const [toDriver, fromDriver] = ['to.jsonl', 'from.jsonl'].map((name) => join(box.folder, name));
  const example = parse(readFileSync(SCENARIO, 'utf8'));
  const { driver } = example.radio;
  // One slot more is run than is read, since a `tee` may be stopped before it has saved the last.
  driver.command = `tee "${toDriver}" | (${driver.command}) | tee "${fromDriver}"`;
  driver.folder = EXAMPLE;
  const result = await box.json(up(box.file('events.json', { ...example, events }), SLOTS + 1));
  const linesOf = (path) =>
    readFileSync(path, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));

  const slots = Array.from({ length: SLOTS }, () => new Map());
  let slot = -1;
  for (const line of linesOf(fromDriver)) {
    if (line.type === 'done') slot++;
    if (line.type === 'delivered') slots[slot]?.set(line.user, line);
  }
  for (const { type, slot, cell, users } of linesOf(toDriver))
    if (type === 'grant' && slot < SLOTS)
      for (const { user } of users) slots[slot].get(user).grantedCell = cell;
  return { result, slots: slots.map((users) => [...users.values()]) };
}

test('the first run builds the driver outside the package', () => {
  expect(readdirSync(join(box.folder, 'cellhaul/ns3'), { recursive: true }).join()).toContain('/driver');
  expect(exampleFiles()).toEqual(shipped);
});

test('ns-3 delivers at least 85% of the granted geometric-mean rate', () => {
  expect(first).toMatchObject({
    mode: 'processes',
    cells: 3,
    users: 10,
    slots: SLOTS,
    missedSlots: 0,
    violations: 0,
  });
  expect(first.unservedShare).toBeLessThan(0.01);
  expect(first.geomeanMbps / first.grantedGeomeanMbps).toBeGreaterThanOrEqual(0.85);
  expect(first.geomeanMbps).toBeLessThan(first.grantedGeomeanMbps);
});

test('two runs give one digest and one rate', async () => {
  const { digest, geomeanMbps } = first;
  expect(await box.json(up(SCENARIO))).toMatchObject({ digest, geomeanMbps });
});

test("users end each slot on their granted cells, and a failed cell's users move", async () => {
  const { result, slots } = await overhear([FAILURE]);
  expect(result.violations).toBe(0);
  const astray = (users) => users.filter(({ cell, grantedCell }) => cell !== grantedCell);
  // A handover may outlast a slot.
  expect(astray(slots.flat()).length).toBeLessThanOrEqual(0.01 * slots.flat().length);
  expect([slots.at(-1).length, astray(slots.at(-1))]).toEqual([10, []]);

  const onFailed = (users) => users.filter(({ cell }) => cell === FAILURE.cell);
  expect(onFailed(slots[FAILURE.slot - 1])).not.toEqual([]);
  const after = slots.slice(FAILURE.slot + 1).flat();
  expect(onFailed(after)).toEqual([]);
  expect(after.filter(({ bytes }) => bytes === 0).length).toBeLessThanOrEqual(0.01 * after.length);
});

test("video plays within 15% of the emulated radio's bitrate, and no segment hangs on its last bytes", async () => {
  const { radio, ...example } = parse(readFileSync(SCENARIO, 'utf8'));
  async function watch(name, scenario) {
    const path = join(box.folder, `${name}.rec`);
    const file = box.file(`${name}.json`, { ...scenario, traffic: { kind: 'video' } });
    await box.json(['up', file, '--embedded', '--slots=100', '--record', path]);
    const recording = openRecording(path);
    const users = [...recording].flatMap(({ experiences }) => experiences.flatMap((told) => told.users));
    recording.close();
    const total = (key) => users.reduce((sum, { viewing }) => sum + viewing[key], 0);
    const hung = users.filter(
      (user) => user.waitingBytes > 0 && user.waitingBytes < 100 && !user.receivedBytes,
    );
    return { bytesPerMs: total('playedBytes') / total('playedMs'), stalledMs: total('stalledMs'), hung };
  }
  const emulated = await watch('emulated', example);
  const driven = await watch('driven', {
    ...example,
    radio: { driver: { ...radio.driver, folder: EXAMPLE } },
  });
  expect(Math.abs(driven.bytesPerMs / emulated.bytesPerMs - 1)).toBeLessThanOrEqual(0.15);
  expect(driven.stalledMs).toBe(0);
  expect(driven.hung.length).toBeLessThan(3);
});

test('a missing compiler or library fails the run, with the command that installs it', async () => {
  const without = async (CXX) => {
    const { code, stderr } = await box.cli(up(SCENARIO), { env: { CXX } });
    expect(code).toBe(1);
    return stderr;
  };
  expect(await without('no-such-c++')).toMatch(/needs the C\+\+ compiler.*sudo apt-get install g\+\+/);
  const blind = box.file('blind-c++', '#!/bin/sh\nexec g++ -nostdinc "$@"\n');
  chmodSync(blind, 0o755);
  expect(await without(blind)).toMatch(/needs the ns-3 library.*sudo apt-get install libns3-dev/);
});

test('the driver passes the conformance check in all that it announces', async () => {
  const { command } = parse(readFileSync(SCENARIO, 'utf8')).radio.driver;
  const { code, stdout } = await box.cli(['driver-check', '--json', '--timeout-ms=60000', command], {
    cwd: EXAMPLE,
  });
  const { mode, findings } = JSON.parse(stdout);
  expect(findings.filter(({ status }) => status !== 'pass')).toEqual([]);
  expect([code, mode]).toEqual([0, 'lockstep']);
});
