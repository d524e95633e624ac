export const LEARNING_LIMITS = {
  /** Slot counters followed at once: zones that lag, and runs that restarted. */
  slotCounters: 16,
  /** Table entries read, over all users, to find similar users for one plan. */
  neighbourReads: 60_000_000,
} as const;
