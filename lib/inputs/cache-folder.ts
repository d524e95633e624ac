import { lstatSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { INPUT_LIMITS } from '../limits.js';
import { usableFolder, userCacheFolder } from '../runtime/folders.js';

const DAY_MS = 86_400_000;

/** Anyone can make a folder of this name in the temporary folder, so it must prove to be ours alone. */
function privateFolder(): string {
  const uid = process.getuid?.();
  const folder = join(tmpdir(), `cellhaul-inputs-${uid ?? 'user'}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stat = lstatSync(folder);
  const ours = stat.isDirectory() && (uid === undefined || (stat.uid === uid && (stat.mode & 0o077) === 0));
  return ours ? folder : mkdtempSync(`${folder}-`);
}

/** Where compiled inputs are kept. Undefined on a machine where nothing can be written. */
export function cacheFolder(): string | undefined {
  return usableFolder(() => userCacheFolder('inputs')) ?? usableFolder(privateFolder);
}

/** Removes the least recently used files past the limits. A process that has one open keeps reading it. */
export function prune(folder: string): void {
  const files = readdirSync(folder)
    .filter((name) => /^[0-9a-f-]+\.(index|partial)$/.test(name))
    .flatMap((name) => {
      const stat = statSync(join(folder, name), { throwIfNoEntry: false });
      return stat ? [{ name, bytes: stat.size, days: (Date.now() - stat.mtimeMs) / DAY_MS }] : [];
    })
    .sort((a, b) => a.days - b.days);
  let bytes = 0;
  files.forEach((file, newer) => {
    bytes += file.bytes;
    const surplus =
      newer >= INPUT_LIMITS.cacheFiles ||
      bytes > INPUT_LIMITS.cacheBytes ||
      file.days > INPUT_LIMITS.cacheDays;
    if (file.name.endsWith('.partial') ? file.days > 1 : surplus && newer > 0)
      rmSync(join(folder, file.name), { force: true });
  });
}
