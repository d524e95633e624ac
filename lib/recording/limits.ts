export const RECORDING_LIMITS = {
  /** One slot, or the header, before compression. */
  frameBytes: 256 * 2 ** 20,
  /** With more users than this, only those that a cell heard have their position recorded. */
  positionedUsers: 10_000,
} as const;
