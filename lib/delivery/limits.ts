export const DELIVERY_LIMITS = {
  /** The largest rate or backhaul in a slot. */
  mbps: 1e15,
  handoverCost: 1_000,
  solveRepeats: 100_000,
} as const;
