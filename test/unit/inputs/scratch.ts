// A folder for one test file's samples and cache, and short ways to load them.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { loadScenario } from '../../../lib/scenario/load.js';

export const folder = mkdtempSync(join(tmpdir(), 'cellhaul-test-'));
process.env.XDG_CACHE_HOME = join(folder, 'cache');
afterAll(() => rmSync(folder, { recursive: true, force: true }));

let files = 0;

export function save(content, name = `table-${files++}.csv`) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export const sites = (content, keys = {}) => loadScenario({ cells: { file: save(content), ...keys } });
export const log = (content, keys = {}, rest = {}) =>
  loadScenario({ demand: { file: save(content), ...keys }, ...rest });
export const signal = (content, keys = {}, rest = {}) =>
  loadScenario({ radio: { signal: { file: save(content), ...keys } }, ...rest });
export const tracks = (content, keys = {}, rest = {}) =>
  loadScenario({ users: { positions: { file: save(content), ...keys } }, ...rest });

/** The message of the InputError that a load ends in. */
export async function refusal(loading) {
  const error = await loading.then(
    () => 'it loaded',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  return error.message;
}

/** Everything that a load gives the world, as plain data. */
export function contentOf({ inputs }) {
  if (!inputs.log) return inputs;
  const { requestAt, eachPastRequest, ...facts } = inputs.log;
  const past = [];
  eachPastRequest((...request) => past.push(request));
  const replayed = facts.userIds.map((_, user) =>
    Array.from({ length: Math.min(facts.steps, 2000) }, (_, step) => requestAt(user, step)),
  );
  return { ...inputs, log: { ...facts, past, replayed } };
}
