// What is kept of each release, in test/fixtures/releases. record.js writes it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { ROOT } from '../../.ci/build-stamp.js';

export const KEPT = join(ROOT, 'test/fixtures/releases');

/** A built checkout. Only what a user has of it is used, since its files may lie anywhere. */
export const buildAt = (root) => ({ root, main: join(root, 'dist/services/cli/main.js') });
export const TODAY = buildAt(ROOT);

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const read = (...path) => readFileSync(join(...path), 'utf8');
export const readJson = (...path) => JSON.parse(read(...path));
export const filesUnder = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => pattern.test(path))
    .sort();

export const protoOf = ({ root }) =>
  protobuf.loadSync(filesUnder(join(root, 'proto'), /\.proto$/).map((path) => join(root, 'proto', path)));

/** The releases of which this part is kept, oldest first, each with the part's folder. */
export const releasesWith = (part) =>
  readdirSync(KEPT)
    .sort((a, b) => parseInt(a) - parseInt(b))
    .map((name) => ({ name, folder: join(KEPT, name, part) }))
    .filter(({ folder }) => existsSync(folder));

/** Those before the one of this name. */
export const releasesBefore = (name, part) =>
  releasesWith(part).filter((release) => parseInt(release.name) < parseInt(name));

/** What a run's JSON has that does not depend on the machine's speed. */
export const untimed = (result) =>
  Object.fromEntries(Object.entries(result).filter(([key]) => !key.endsWith('Ms')));

export async function succeeded(ending) {
  const { code, stdout, stderr } = await ending;
  if (code !== 0) throw new Error(`exited with ${code}: ${stderr}`);
  return stdout;
}
