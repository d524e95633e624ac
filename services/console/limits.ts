export const CONSOLE_LIMITS = {
  /** Slots kept for looking back, and the users that their messages may list in all. */
  recentSlots: 600,
  recentEntries: 200_000,
  chartPoints: 600,
  streams: 64,
  /** The least time between two frames of the event stream. */
  frameMs: 250,
  /** The share of time that building frames may take; a large network gets fewer. */
  frameDuty: 0.1,
  listedContents: 1_000,
  stepSlots: 10_000,
  commandMs: 5_000,
  /** For a placement or a step, which take as long as they take. */
  longCommandMs: 600_000,
  uploadBytes: 2 ** 30,
  uploads: 2,
} as const;
