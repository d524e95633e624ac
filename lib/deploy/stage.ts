// The image's build context, gathered on the host so that the build needs no npm and no network.
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { productionPackages } from './dependencies.js';
import { IMAGE_SCRIPTS } from './image-scripts.js';

const PACKAGE_ROOT = fileURLToPath(new URL('../../..', import.meta.url));

export const OFFICIAL_IMAGES = {
  NODE_IMAGE: 'node:22-alpine',
  NATS_IMAGE: 'nats:2-alpine',
  REDIS_IMAGE: 'redis:7-alpine',
};

/** The image that the variable of this name gives, or else the official one. */
export function baseImage(variable: keyof typeof OFFICIAL_IMAGES): string {
  return process.env[variable] || OFFICIAL_IMAGES[variable];
}

const UNUSED_FILE = /^\.|\.([cm]?ts|map|md|markdown)$/i;
const LICENCE = /^(licen[cs]e|notice|copying)/i;
/** Only at a package's top: deeper down, a folder named `doc` may well be code. */
const UNUSED_FOLDER = /^(node_modules|tests?|docs?|examples?|bench(marks?)?|perf|coverage)$/;

function filesIn(folder: string, top = true): string[] {
  return readdirSync(folder)
    .sort()
    .flatMap((name) => {
      if (!statSync(join(folder, name)).isDirectory())
        return UNUSED_FILE.test(name) && !LICENCE.test(name) ? [] : [name];
      if (name.startsWith('.') || (top && UNUSED_FOLDER.test(name))) return [];
      return filesIn(join(folder, name), false).map((path) => join(name, path));
    });
}

/** Fills `folder` with the build context, and returns a hash of it. */
export function stageImage(folder: string, root = PACKAGE_ROOT): string {
  const hash = createHash('sha256');
  const made = new Set([dirname(join(folder, 'Dockerfile'))]);
  // Modes are set outright: under a strict umask the image's user could read nothing.
  const makeFolder = (path: string): void => {
    if (made.has(path)) return;
    makeFolder(dirname(path));
    mkdirSync(path, { recursive: true });
    chmodSync(path, 0o755);
    made.add(path);
  };
  const put = (path: string, content: string | Buffer, mode = 0o644): void => {
    const target = join(folder, path);
    makeFolder(dirname(target));
    writeFileSync(target, content);
    chmodSync(target, mode);
    hash.update(`${path} ${content.length}\n`).update(content);
  };

  mkdirSync(folder, { recursive: true });
  put('Dockerfile', readFileSync(join(root, 'deploy/Dockerfile')));
  for (const [name, script] of Object.entries(IMAGE_SCRIPTS)) put(`bin/${name}`, script, 0o755);
  for (const name of ['package.json', 'LICENSE']) put(`app/${name}`, readFileSync(join(root, name)));
  const own = ['dist', 'proto'].map((name) => [name, join(root, name)]);
  for (const [place, source] of [...own, ...productionPackages(root)]) {
    for (const path of filesIn(source)) put(join('app', place, path), readFileSync(join(source, path)));
  }
  return hash.digest('hex');
}
