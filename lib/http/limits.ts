export const HTTP_LIMITS = {
  connections: 256,
  bodyBytes: 16 * 2 ** 10,
  tokenFileBytes: 4 * 2 ** 10,
  /** To receive a request's headers. */
  headersMs: 10_000,
  /** A client that sends and takes nothing for this long is cut off. */
  stalledMs: 60_000,
} as const;
