import { createHash, type BinaryLike } from 'node:crypto';

/** The first hex digits of the SHA-256 of `parts`, joined. Stored plans and file names hold these. */
export function shortHash(digits: number, parts: BinaryLike[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, digits);
}
