// Every bound on input size, queue length and waiting time. docs/reference/limits.md has those that a user can meet.

export const LIMITS = {
  // Scenario and input files
  scenarioBytes: 4 * 2 ** 20,
  yamlAliases: 100,
  cells: 10_000,
  users: 1_000_000,
  contents: 10_000_000,
  trendContents: 10_000,
  cacheItems: 1_000_000,
  resourceBlocks: 10_000,
  linksPerUser: 64,
  curvePoints: 1_000,
  bands: 256,
  locationsPerUser: 64,
  userClasses: 16,
  ladderRungs: 32,
  /** Downloads that arrive in the whole network in one slot, on average. */
  filesPerSlot: 100_000,
  idLength: 512,
  /** How many a log remembers, to hold back their repeats. */
  distinctLogLines: 1_024,
  events: 1_000,
  expectations: 100,
  tableRows: 50_000_000,
  tableLineBytes: 2 ** 20,
  logFields: 1_000,
  /** Levels of nesting on a line of a JSON log. */
  logDepth: 32,
  problemFileBytes: 256 * 2 ** 20,

  // Bus
  partBytes: 256 * 2 ** 10,
  messageBytes: 64 * 2 ** 20,
  /** Split messages that are still being joined. The oldest goes first. */
  partialMessageBytes: 128 * 2 ** 20,
  partialMessages: 256,
  usersPerReport: 10_000,
  /** From here on reports are numbered, and `up` trades memory for time. */
  manyUsers: 2_000,
  injectedEvents: 256,
  changedCells: 256,
  /** How far ahead an agent's slot number may be for a running scheduler to catch up with it. */
  slotJump: 1_000,
  /** Faults, silent cells or rejecting cells named in one presence. */
  presenceEntries: 16,
  faultLength: 300,
  /** Faults of a user's placement policy that one slot's figures count. */
  planFaultsPerSlot: 100,
  /** Command ids, to carry each out once. */
  rememberedCommands: 256,

  // Request history
  historyQueueBytes: 32 * 2 ** 20,
  historyStreamBytes: 256 * 2 ** 20,
  /** What the stream may shrink to on a server with little storage. */
  leastHistoryStreamBytes: 2 ** 20,
  historyStreamDays: 7,
  /** The stream of an embedded run. */
  memoryStreamBytes: 16 * 2 ** 20,
  requestsPerBatch: 1_000,
  /** Leaders remembered, to recognise repeated history. */
  historySenders: 1_024,

  // Learning and placement
  learntPreferences: 2_000_000,
  plannedPreferences: 2_000_000,

  // Observers
  /** Slots that an observer gathers at once. */
  openSlots: 64,

  // The log
  logBacklogBytes: 2 ** 20,
} as const;

/** How long the services wait for each other. */
export const TIMING = {
  /** The library keeps its thread this long after its last network or environment. */
  idleThreadMs: 1_000,
  presenceMs: 1_000,
  longestPresenceMs: 60_000,
  /** The agents of one process send their presence together, at multiples of this. */
  packedPresenceStepMs: 250,
  /** Silence after which a peer counts as gone. */
  presenceTimeoutMs: 3_500,
  /** Nobody knows how many will answer a survey, so its sender listens for a fixed time. */
  surveyMs: 600,
  /** For a manifest, a command or a lockstep slot. A large network waits longer. */
  resendMs: 1_000,
  repeatedLogMs: 10_000,
  /** Between notices that slot 0 waits for an agent of the user's own. */
  agentReminderMs: 30_000,
  reconnectMs: 100,
  /** Between pings of NATS. Two that go unanswered end the connection. */
  pingMs: 1_200,
  /** For a connection or a JetStream call. Redis calls get twice this. */
  requestTimeoutMs: 2_000,
  /** Until its first connection, a part doubles the time that it gives a dial, up to this. */
  longestDialMs: 16_000,
  schedulerLeaseSlots: 5,
  shortestLeaseMs: 500,
  longestLeaseMs: 10_000,
  providerLeaseMs: 3_000,
  /** Slots without a report before the scheduler stops waiting for a cell. */
  silentSlots: 3,
  /** Grants that must arrive in a row before a cell that missed one can mute again. Rare misses double them. */
  alwaysOnSlots: 10,
  mostAlwaysOnSlots: 80,
  /** A scheduler starts without the missing agents after this. */
  startWaitMs: 5_000,
  /** Between a scheduler's notices that it is holding back the first slot. Agents wait twice `startWaitMs`. */
  startingNoticeMs: 3_000,
  lockstepTimeoutMs: 20_000,
  lockstepTimeoutMsPerCell: 10,
  /** How long after a crash of every part the slot count carries on. */
  resumeAfterCrashMs: 60_000,
  trafficLeaseMs: 2_000,
  /** After a longer silence the traffic service starts its users afresh. */
  longestTrafficGapMs: 600_000,
  historyPollMs: 250,
  checkpointMs: 30_000,
  /** Longer than the time between checkpoints, the rarest of the calls that are tried again. */
  faultMs: 35_000,
  /** Between the provider's checks that the store still has its state. A large plan is checked less often. */
  auditMs: 2_000,
  /** A plan dated further ahead than this was made by a wrong clock. */
  clockSkewMs: 2_000,
} as const;

/** How long lockstep waits for a silent part. The parts of a large network may all share a few cores. */
export const lockstepPatienceMs = (cellCount: number): number =>
  Math.max(TIMING.lockstepTimeoutMs, cellCount * TIMING.lockstepTimeoutMsPerCell);

/** How a scheduler by the clock judges overload, and how far it gives way. */
export const OVERLOAD = {
  /** A window lasts at least this long, and this many rounds. */
  windowMs: 1_000,
  windowRounds: 3,
  /** Windows in a row before the round's length changes. Failed tries of a shorter one double them. */
  windows: 3,
  mostWindows: 48,
  /** Slow windows before the overload is a fault. */
  windowsToTell: 6,
  /** The share of the answering cells whose reports must usually be in time. */
  cellShare: 0.75,
  /** A longer round is this many times what was needed. */
  headroom: 2,
  slotsPerRound: 200,
  longestRoundMs: 60_000,
  /** How many rounds back a late report is still timed. */
  timedRounds: 4_096,
  /** A leader that stalled twice within this time takes a longer lease. */
  stallMemoryMs: 20_000,
  /** Presence messages a second. Beyond that, `up` has its agents send them less often. */
  presencesPerCore: 500,
} as const;

/** Bounds on the inputs that are held in memory, and on the cache of compiled ones. */
export const INPUT_LIMITS = {
  sitesBeforeLimit: 1_000_000,
  geoJsonBytes: 256 * 2 ** 20,
  geoJsonFeatures: 1_000_000,
  geoJsonFeatureBytes: 2 * 2 ** 20,
  geoJsonProperties: 2_000,
  geoJsonDepth: 32,
  signalPoints: 500_000,
  signalReadings: 10_000_000,
  positionRows: 5_000_000,
  /** Of an ns-2, BonnMotion or SUMO file, unzipped. */
  movementCharacters: 2_000_000_000,
  /** In a KML or GPX file. */
  mapElements: 5_000_000,
  /** Held at once: of one KML placemark or GPX route. */
  placemarkElements: 200_000,
  xmlDepth: 32,
  /** From the end of one tag to the end of the next. */
  xmlElementCharacters: 1_000_000,
  /** Compiled inputs that are kept, by count, size and age. */
  cacheFiles: 64,
  cacheBytes: 4 * 2 ** 30,
  cacheDays: 30,
} as const;

export const DELIVERY_LIMITS = {
  /** The largest rate or backhaul in a slot. */
  mbps: 1e15,
  handoverCost: 1_000,
  weight: 1e12,
  /** The smallest weight, cap or length in a slot. */
  leastAmount: 1e-12,
  solveRepeats: 100_000,
} as const;

export const LEARNING_LIMITS = {
  /** Users whose requests are watched for a move in demand. */
  watchedUsers: 2000,
  /** Slot counters followed at once: zones that lag, and runs that restarted. */
  slotCounters: 16,
  /** Table entries read, over all users, to find similar users for one plan. */
  neighbourReads: 60_000_000,
} as const;

export const SWEEP_LIMITS = {
  /** Values times variants, over all the sweeps of a plan. */
  points: 1_000,
  /** Points times policies times seeds. */
  trials: 1_000_000,
  planBytes: 2 ** 20,
} as const;

export const RECORDING_LIMITS = {
  /** One slot, or the header, before compression. */
  frameBytes: 256 * 2 ** 20,
  /** With more users than this, only those that a cell heard have their position recorded. */
  positionedUsers: 10_000,
} as const;

export const DIFF_LIMITS = {
  /** The users, and the cells, that a comparison of recordings lists. */
  named: 100,
} as const;

export const CONTROLLER_LIMITS = {
  /** Characters kept of what a controller did wrong. */
  detailLength: 500,
  probeMs: 200,
  /** The largest file of a placement controller whose edits make a plan due. */
  scriptBytes: 64 * 2 ** 20,
  /** One line from a stdio controller. */
  lineBytes: 64 * 2 ** 20,
  /** For a stdio controller to exit, once its input has ended. */
  exitMs: 400,
  /** A module or program that could not be started again is retried this often. */
  reloadMs: 1_000,
  /** By the clock: silence after which a controller is started or probed afresh. */
  hangMs: 1_000,
  /** Timeouts and deaths in a row before a controller is left out for some slots. */
  lossesBeforeRest: 3,
  longestRestSlots: { lockstep: 256, clock: 16 },
} as const;

export const HTTP_LIMITS = {
  connections: 256,
  bodyBytes: 16 * 2 ** 10,
  tokenFileBytes: 4 * 2 ** 10,
  /** To receive a request's headers. */
  headersMs: 10_000,
  /** A client that sends and takes nothing for this long is cut off. */
  stalledMs: 60_000,
} as const;

export const CONSOLE_LIMITS = {
  /** Slots kept for looking back, and the users that their messages may list in all. */
  recentSlots: 600,
  recentEntries: 200_000,
  chartPoints: 600,
  listedEvents: 300,
  /** The users that are remembered of past outages. */
  formerUsers: 100_000,
  /** Users times slots, for the chart of one user. Each takes 9 bytes. */
  userPoints: 3_000_000,
  streams: 64,
  /** The least time between two frames of the event stream. */
  frameMs: 250,
  /** A frame's building time over the rest that follows it, so that a large network gets fewer. */
  frameDuty: 0.4,
  listedContents: 1_000,
  /** On a testbed. */
  listedDownloads: 50,
  /** Contents in one answer, and the cells named for each. */
  offeredContents: 100,
  namedCells: 12,
  recentUsers: 50,
  /** How often a recording's downloads and users are copied, to be resumed from. */
  recentUserSlots: 100,
  stepSlots: 10_000,
  commandMs: 5_000,
  /** For a placement or a step, which take as long as they take. */
  longCommandMs: 600_000,
  uploadBytes: 2 ** 30,
  uploads: 2,
} as const;

export const TESTBED_LIMITS = {
  /** To the entry, and to each cell. */
  connections: 1_024,
  waitingRequests: 512,
  downloadsPerCell: 256,
  /** Waiting at the entry, and downloading from a cell. */
  requestsPerUser: 32,
  /** A request's line and headers: without its CMCD, and with it. */
  requestHeadBytes: 16 * 2 ** 10,
  requestHeadWithCmcdBytes: 256 * 2 ** 10,
  /** A longer CMCD parameter or header is ignored. */
  cmcdBytes: 4 * 2 ** 10,
  /** The CMCD sessions that the provider follows at once. */
  playerSessions: 4_096,
  /** A cell's memory of the tickets that it was granted. */
  ticketsPerCell: 4_096,
  /** A scheduler's memory of the requests that it has passed on for learning. */
  countedRequests: 16_384,
  /** Records of finished downloads: in one outcome, and waiting for one. */
  downloadsPerOutcome: 256,
  unreportedDownloads: 16_384,
  catalogueItems: 100_000,
  /** Pins, preloads and purges that are remembered. */
  orders: 1_024,
  /** The most that one request to the origin asks for. */
  rangeBytes: 512 * 2 ** 10,
  /** How many a download or a prefetch has asked for and not yet passed on. */
  rangesAhead: 8,
  /** Disk on which a cell's misses in progress wait for slower users, and the separate parts of one content there. */
  sharedBytes: 2 ** 30,
  sharedSpans: 1_024,
  /** Bodies that the provider holds a copy of, and upstream responses that it is reading at once. */
  spoolItems: 4_096,
  upstreamFetches: 256,
  /** A larger content is read where it lies, and copied only once cells have read `copyAfterBytes` of it. */
  eagerBytes: 16 * 2 ** 20,
  copyAfterBytes: 2 ** 20,
  /** A range that starts further than this past the end of a growing copy does not wait for it. */
  nearBytes: 64 * 2 ** 10,
  /** Stored responses for one URL. */
  variants: 16,
  /** Tries to read a file that is being rewritten. */
  fileReads: 8,
  driverLineBytes: 64 * 2 ** 10,
  /** Grant lines are dropped while a driver leaves this much unread. */
  driverBacklogBytes: 2 ** 20,
  driverUsers: 4_096,
  /** Of those, how many one outcome names. */
  censusUsers: 256,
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
  /** How long after its last download a user still counts as being at that cell. */
  rememberedMs: 30_000,
  /** How long a CMCD session is remembered after its last request. */
  viewerMs: 120_000,
  /** After this long a player's playlist is late, and a player or a cell that is silent has nothing under way. */
  lateRequestMs: 2_000,
  /** How long a player that was refused is taken to wait before it asks again. */
  retryMs: 10_000,
  /** The longest silence that a player's later report of a stall can turn into stalled time. */
  silentStallMs: 30_000,
  /** How long an interrupted `up` waits for the outcomes that carry its last downloads. */
  lastOutcomesMs: 2_000,
  /** Slots from a grant within which a driver must say what it delivered. Observers wait no longer. */
  deliveredSlots: 2,
  /** Slots after which a cell names its driver's users again. */
  censusSlots: 100,
  /** The longest lifetime that is guessed from Last-Modified. */
  upstreamFreshMs: 60_000,
  playlistFreshMs: 1_000,
  /** How long a request waits to learn whether a body sent again is the one that cells hold. */
  sameBodyMs: 500,
  /** How long the provider gathers a range from a slow upstream before it passes on what it has. */
  gatherMs: 500,
  /** How long a plan waits for the hashes of large files. The rest go into the next. */
  planHashMs: 2_000,
  /** How long after a write a file counts as whole. It exceeds the step of file times. */
  settledMs: 20,
  /** The waits before a driver is restarted or a prefetch tried again double from first to longest. */
  firstRetryMs: 250,
  longestDriverRetryMs: 5_000,
  longestFetchRetryMs: 60_000,
} as const;

export const DRIVER_CHECK = {
  /** The default for `--timeout-ms`. */
  lineWaitMs: 10_000,
  /** The wait for `capabilities` from a driver that gave no gain by the clock, and is greeted in lockstep. */
  secondGreetingMs: 3_000,
  /** How long a driver has to exit once its pipes close. */
  exitMs: 2_500,
  /** The check stops at this many. */
  reportedFailures: 20,
  quotedCharacters: 200,
  stderrLines: 10,
  /** From one life of a driver in lockstep. */
  lockstepLines: 100_000,
} as const;

export const CHAOS_DEFAULTS = { seeds: 100, slots: 100 };
