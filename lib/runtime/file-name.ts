import { shortHash } from './short-hash.js';

/** Any name as one file name: readable, and distinct even on a file system that ignores case. */
export function fileName(name: string): string {
  if (/^[a-z0-9][a-z0-9_-]{0,63}$/.test(name)) return name;
  const hash = shortHash(12, [name]);
  return `${name.replace(/[^\w-]|^-/g, '_').slice(0, 64)}.${hash}`;
}
