import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { RateLimiter } from './rate-limiter.js';

export interface PacedRead {
  limiter: Pick<RateLimiter, 'take'>;
  start: number;
  end: number;
  signal: AbortSignal;
  /** The most to ask for at once. */
  pieceBytes(): number;
  read(start: number, length: number, signal: AbortSignal): Promise<Buffer>;
}

/**
 * Asks for each piece as soon as the rate limiter allows, without waiting for the last, so that the rate does not
 * depend on the round trip. It yields them in order, and stops asking while too many are untaken.
 */
export async function* pacedRead({
  limiter,
  start,
  end,
  signal,
  pieceBytes,
  read,
}: PacedRead): AsyncGenerator<Buffer> {
  signal.throwIfAborted();
  const over = new AbortController();
  const stop = (): void => over.abort(signal.reason);
  signal.addEventListener('abort', stop);
  const pieces: Promise<Buffer>[] = [];
  let askedTo = start;
  let asking: Promise<void> | undefined;

  const askAhead = (): void => {
    if (asking || askedTo === end || pieces.length >= TESTBED_LIMITS.rangesAhead) return;
    asking = limiter.take(Math.min(end - askedTo, pieceBytes()), over.signal).then((bytes) => {
      const piece = read(askedTo, bytes, over.signal);
      // A failure is thrown in its turn.
      piece.catch(() => {});
      pieces.push(piece);
      askedTo += bytes;
      asking = undefined;
      askAhead();
    });
    asking.catch(() => {});
  };

  try {
    for (askAhead(); pieces.length > 0 || asking; askAhead()) {
      if (pieces.length === 0) await asking;
      yield await pieces[0];
      void pieces.shift();
    }
  } finally {
    signal.removeEventListener('abort', stop);
    over.abort();
  }
}

/**
 * For a body that is still arriving, where a read may give less than was asked, and nothing at the end. It asks for
 * one piece at a time and passes each on at once. What a short read leaves of its allowance goes to the next.
 */
export async function* pacedFollow({
  limiter,
  start,
  end,
  signal,
  pieceBytes,
  read,
}: PacedRead): AsyncGenerator<Buffer> {
  for (let at = start, allowedBytes = 0; at < end;) {
    allowedBytes ||= await limiter.take(Math.min(end - at, pieceBytes()), signal);
    const piece = await read(at, allowedBytes, signal);
    if (piece.length === 0) return;
    at += piece.length;
    allowedBytes -= piece.length;
    yield piece;
  }
}
