import { statSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import type { LocalController } from './local-transport.js';

const MODULE_ENDINGS = /^\.[cm]?[jt]s$/;

/** How to run a policy that the user names by its file alone, at an absolute path. */
export function controllerIn(path: string): LocalController {
  const [ending, folder] = [extname(path), dirname(path)];
  if (ending === '.py') return { stdio: ['python3', path], folder };
  const executable = (statSync(path).mode & 0o111) !== 0;
  return executable && !MODULE_ENDINGS.test(ending) ? { stdio: [path], folder } : { module: path };
}
