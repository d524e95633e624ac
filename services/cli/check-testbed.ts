// What `cellhaul check` says of a testbed. Loading a scenario leaves its paths alone, since only some hosts have them.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../lib/errors.js';
import { sum } from '../../lib/numeric/sum.js';
import { counted, listed, printable } from '../../lib/runtime/text/phrases.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { Folder } from '../provider/testbed/folder.js';

export interface TestbedSummary {
  folder?: string;
  upstream?: string;
  synthetic?: true;
  /** Of a folder. An upstream's contents are known only once they are requested. */
  files?: number;
  bytes?: number;
}

export interface TestbedReport {
  summary: TestbedSummary;
  warnings: string[];
}

const NAMED_FILES = 3;

async function inspectFolder(folder: string, { cells }: Settings): Promise<TestbedReport> {
  const warnings: string[] = [];
  const warn = (_fields: object, message: string): void => void warnings.push(`${message}.`);
  const files = await (await Folder.open(folder, warn)).list();
  if (files.length === 0) warnings.push(`${printable(folder)} has no file to serve.`);
  const { cacheBytes = Infinity, overrides } = cells;
  const roomBytes = Math.max(cacheBytes, ...Object.values(overrides).map((own) => own.cacheBytes ?? 0));
  const oversized = files.filter(({ bytes }) => bytes > roomBytes).map(({ id }) => id);
  if (oversized.length > 0)
    warnings.push(`cells.cacheBytes is too small ever to cache ${listed(oversized.sort(), NAMED_FILES)}.`);
  return { summary: { folder, files: files.length, bytes: sum(files, ({ bytes }) => bytes) }, warnings };
}

function driverWarnings({ testbed }: Settings): string[] {
  const { command, folder, trace } = testbed?.driver ?? {};
  return Object.entries({ folder: command && folder, trace }).flatMap(([key, path]) =>
    path && !existsSync(path)
      ? [`testbed.driver.${key}: ${printable(path)} is not on this host. Each cell's host needs it.`]
      : [],
  );
}

/** Lists the folder as the provider would. It sends nothing to an upstream. */
export async function inspectTestbed(
  settings: Settings,
  folderFlag?: string,
): Promise<TestbedReport | undefined> {
  if (!settings.testbed) return undefined;
  const { upstream, synthetic, driver } = settings.testbed;
  if (synthetic) return { summary: { synthetic }, warnings: driverWarnings(settings) };
  const folder = folderFlag || settings.testbed.folder;
  if (!folder && !upstream && !driver)
    throw new InputError(
      'testbed: there are no contents. Set testbed.folder, testbed.upstream or testbed.synthetic, or give --folder.',
    );
  const { summary, warnings } = folder
    ? await inspectFolder(resolve(folder), settings)
    : { summary: { upstream }, warnings: [] };
  return { summary, warnings: [...warnings, ...driverWarnings(settings)] };
}

export function contentsLine({ folder, upstream, files = 0, bytes = 0 }: TestbedSummary): string {
  if (folder)
    return `${counted(files, 'content')} of ${counted(bytes, 'byte')} in all, in ${printable(folder)}`;
  if (upstream)
    return `the contents that clients request from ${printable(upstream)}, which was not contacted`;
  return 'no contents to serve: only the requests that the radio driver reports';
}
