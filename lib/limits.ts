/** Every bound on input size and queue length. docs/limits.md lists the same values. */
export const LIMITS = {
  // Scenario and input files
  scenarioBytes: 4 * 2 ** 20,
  yamlAliases: 100,
  cells: 10_000,
  users: 1_000_000,
  contents: 10_000_000,
  cacheItems: 1_000_000,
  resourceBlocks: 10_000,
  linksPerUser: 64,
  locationsPerUser: 64,
  idLength: 512,
  events: 1_000,
  tableRows: 50_000_000,
  tableLineBytes: 2 ** 20,
  problemFileBytes: 256 * 2 ** 20,

  // Bus
  partBytes: 256 * 2 ** 10,
  messageBytes: 64 * 2 ** 20,
  partialMessageBytes: 128 * 2 ** 20,
  partialMessages: 256,
  usersPerReport: 10_000,
  injectedEvents: 256,
  slotJump: 1_000,
  rememberedCommands: 256,

  // Request history
  historyQueueBytes: 32 * 2 ** 20,
  historyStreamBytes: 256 * 2 ** 20,
  historyStreamDays: 7,
  memoryStreamBytes: 16 * 2 ** 20,
  requestsPerBatch: 1_000,
  historySenders: 1_024,

  // Learning and placement
  learntPreferences: 2_000_000,
  plannedPreferences: 2_000_000,

  // Observers
  openSlots: 64,
} as const;

/** How long the services wait for each other. docs/limits.md lists the same values. */
export const TIMING = {
  presenceMs: 1_000,
  /** Silence after which a peer counts as gone. */
  presenceTimeoutMs: 3_500,
  resendMs: 1_000,
  repeatedLogMs: 10_000,
  reconnectMs: 100,
  pingMs: 1_000,
  requestTimeoutMs: 2_000,
  schedulerLeaseSlots: 5,
  shortestLeaseMs: 500,
  longestLeaseMs: 10_000,
  providerLeaseMs: 3_000,
  /** Slots without a report before the scheduler stops waiting for a cell. */
  silentSlots: 3,
  /** A scheduler starts without the missing agents after this. */
  startWaitMs: 5_000,
  lockstepTimeoutMs: 20_000,
  resumeAfterCrashMs: 60_000,
  historyPollMs: 250,
  checkpointMs: 30_000,
} as const;
