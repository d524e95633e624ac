export const TESTBED_LIMITS = {
  /** To the entry, and to each cell. */
  connections: 1_024,
  waitingRequests: 512,
  downloadsPerCell: 256,
  /** Waiting at the entry, and downloading from a cell. */
  requestsPerUser: 32,
  /** A cell's memory of the tickets that it was granted. */
  ticketsPerCell: 4_096,
  catalogueItems: 100_000,
  /** The most that one request to the origin asks for. */
  rangeBytes: 512 * 2 ** 10,
  /** How many a download or a prefetch has asked for and not yet passed on. */
  rangesAhead: 8,
  /** Upstream contents that the provider holds a copy of, and is reading at once. */
  spoolItems: 256,
  upstreamFetches: 32,
  upstreamRedirects: 5,
  driverLineBytes: 64 * 2 ** 10,
  /** Grant lines are dropped while a driver leaves this much unread. */
  driverBacklogBytes: 2 ** 20,
  driverUsers: 4_096,
  traceBytes: 64 * 2 ** 20,
} as const;

export const TESTBED_TIMING = {
  /** To receive a whole request, and for the origin or the upstream to make progress. */
  requestMs: 10_000,
  /** How long a redirect's ticket works, and how long of that the cell keeps the user's place. */
  ticketMs: 10_000,
  reservedMs: 1_000,
  /** How long a user must be unheard, or better heard elsewhere, before its downloads are closed. */
  handoverMs: 1_000,
  /** How long an upstream content counts as current when its response does not say. */
  upstreamFreshMs: 60_000,
  /** The waits before a driver is restarted or a prefetch tried again double from first to longest. */
  firstRetryMs: 250,
  longestDriverRetryMs: 5_000,
  longestFetchRetryMs: 60_000,
} as const;
