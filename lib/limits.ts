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
  rememberedCommands: 256,

  // Request history
  historyQueueBytes: 32 * 2 ** 20,
  historyStreamBytes: 256 * 2 ** 20,
  historyStreamDays: 7,
  requestsPerBatch: 1_000,

  // Learning and placement
  learntPreferences: 2_000_000,
  plannedPreferences: 2_000_000,

  // Observers
  openSlots: 64,
  timingSamples: 10_000,
} as const;
