export const SWEEP_LIMITS = {
  /** Values times variants, over all the sweeps of a plan. */
  points: 1_000,
  /** Points times policies times seeds. */
  trials: 1_000_000,
  planBytes: 2 ** 20,
} as const;
