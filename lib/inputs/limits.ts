/** Bounds on the inputs that are held in memory, and on the cache of compiled ones. */
export const INPUT_LIMITS = {
  sitesBeforeLimit: 1_000_000,
  signalPoints: 500_000,
  signalReadings: 10_000_000,
  positionRows: 5_000_000,
  cacheFiles: 64,
  cacheBytes: 4 * 2 ** 30,
  cacheDays: 30,
} as const;
