// Writes a scenario's synthetic contents to a folder, for a testbed that serves real files.
import { randomUUID } from 'node:crypto';
import { lstat, mkdir, open, rename, rm, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, messageOf, RunError } from '../../lib/errors.js';
import { TESTBED_LIMITS } from '../../lib/limits.js';
import { sum } from '../../lib/numeric/sum.js';
import { counted, grouped, printable } from '../../lib/runtime/text/phrases.js';
import type { Emulated } from '../../lib/scenario/for-load.js';
import { CHUNK_BYTES, readExactly } from '../../lib/testbed/files.js';
import { ScenarioContents, syntheticBytes } from '../../lib/testbed/synthetic.js';

const INSTEAD = 'Lower demand.contents, or use testbed.synthetic, which needs no files.';

interface File {
  name: string;
  path: string;
  bytes: number;
}

function filesOf({ settings, world }: Emulated, folder: string): File[] {
  if (settings.demand.trends && !settings.demand.file)
    throw new InputError(
      'demand.trends makes new contents without end. Use testbed.synthetic, which needs no files.',
    );
  if (world.contentCount > TESTBED_LIMITS.catalogueItems)
    throw new InputError(
      `a testbed's folder holds up to ${grouped(TESTBED_LIMITS.catalogueItems)} contents. ${INSTEAD}`,
    );
  const contents = new ScenarioContents(world);
  const ofEvents = settings.events.flatMap(({ content }) => (content ? contents.nameOf(content) : []));
  return [...new Set([...contents.names(), ...ofEvents])].map((name) => ({
    name,
    path: join(folder, name),
    bytes: contents.bytesOf(name),
  }));
}

/** Throws if another file has its name. Its start is enough to tell, since a load checks every byte. */
async function isWritten({ name, path, bytes }: File): Promise<boolean> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats) return false;
  if (stats.isFile() && stats.size === bytes) {
    const [file, length] = [await open(path), Math.min(bytes, CHUNK_BYTES)];
    const head = await readExactly(file, 0, length).finally(() => file.close());
    if (head.equals(syntheticBytes(name, 0, length))) return true;
  }
  throw new InputError(
    `${printable(path)} is there already, and is not this scenario's. Remove it, or name another folder.`,
  );
}

function* syntheticChunks({ name, bytes }: File): Generator<Buffer> {
  for (let at = 0; at < bytes; at += CHUNK_BYTES)
    yield syntheticBytes(name, at, Math.min(CHUNK_BYTES, bytes - at));
}

async function writeMissing(
  files: File[],
  folder: string,
  signal: AbortSignal,
  progress: (share: number) => void,
): Promise<void> {
  await mkdir(folder, { recursive: true });
  const missing: File[] = [];
  for (const file of files) if (!(await isWritten(file))) missing.push(file);
  const { bavail, bsize } = await statfs(folder);
  const neededBytes = sum(missing, ({ bytes }) => Math.ceil(bytes / bsize) * bsize);
  if (neededBytes > bavail * bsize)
    throw new InputError(
      `the contents take ${counted(neededBytes, 'byte')}, and ${printable(folder)} has room for ${grouped(bavail * bsize)}. ${INSTEAD}`,
    );
  // A testbed serves no name that starts with a dot.
  const draft = join(folder, `.draft-${randomUUID()}`);
  try {
    for (const [index, file] of missing.entries()) {
      await writeFile(draft, syntheticChunks(file), { flag: 'wx', signal });
      if (await isWritten(file)) await rm(draft);
      else await rename(draft, file.path);
      progress((index + 1) / missing.length);
    }
  } finally {
    await rm(draft, { force: true });
  }
}

/** Keeps those that it wrote before, and replaces nothing. Returns what the folder then has, in words. */
export async function writeContents(
  scenario: Emulated,
  folder: string,
  signal: AbortSignal,
  progress: (share: number) => void,
): Promise<string> {
  const files = filesOf(scenario, folder);
  await writeMissing(files, folder, signal, progress).catch((error: unknown) => {
    if (error instanceof InputError) throw error;
    if (signal.aborted)
      throw new RunError('stopped before every content was written. Run it again to go on.');
    throw new InputError(`cannot write the contents to ${printable(folder)}: ${messageOf(error)}`);
  });
  return `${counted(files.length, 'content')} of ${counted(
    sum(files, ({ bytes }) => bytes),
    'byte',
  )} in all`;
}
