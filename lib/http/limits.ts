export const HTTP_LIMITS = {
  connections: 256,
  bodyBytes: 16 * 2 ** 10,
  tokenFileBytes: 4 * 2 ** 10,
  /** To receive a whole request. */
  requestMs: 10_000,
  /** A client that takes nothing for this long is cut off. */
  stalledMs: 60_000,
} as const;
