import { createHash } from 'node:crypto';

/** Any name as one file name: readable, and distinct even on a file system that ignores case. */
export function fileName(name: string): string {
  if (/^[a-z0-9][a-z0-9_-]{0,63}$/.test(name)) return name;
  const hash = createHash('sha256').update(name).digest('hex').slice(0, 12);
  return `${name.replace(/[^\w-]|^-/g, '_').slice(0, 64)}.${hash}`;
}
