export const CONTROLLER_LIMITS = {
  /** Characters kept of what a controller did wrong. */
  detailLength: 500,
  probeMs: 200,
  /** A module that could not be loaded again is retried this often. */
  reloadMs: 1_000,
  /** By the clock: silence after which a controller is started or probed afresh. */
  hangMs: 1_000,
  /** Timeouts and deaths in a row before a controller is left out for some slots. */
  lossesBeforeRest: 3,
  longestRestSlots: { lockstep: 256, clock: 16 },
} as const;
