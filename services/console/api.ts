// The shapes of the JSON API, as docs/reference/api.md describes them. Null always means unknown, never zero.

export interface PlanName {
  version: number;
  policy: string;
  /** A placement controller made it, or failed to. Both are absent without one. */
  byController?: boolean;
  controllerFault?: { reason: string; detail: string } | null;
}

/** Something that happened to the network, or is due to. */
export interface NetworkEvent {
  slot: number;
  /** The first slot after it, or `slot` if it takes no time. Null while it lasts. */
  endSlot: number | null;
  /** The type of a scenario's event, or else `silent-cell`, `delivery`, `plan`, `leader` or `unheard`. */
  kind: string;
  /** Null unless it is of one cell. */
  cell: string | null;
  text: string;
  /** Its slot has not come yet. */
  pending: boolean;
  /** What an outage did to users, in words. */
  effect?: string;
}

/** As in a scenario's `events`. */
export interface InjectedEvent {
  slot: number;
  type: string;
  slots?: number;
  cell?: string;
  backhaulMbps?: number;
}

export interface Upcoming {
  /** The next slot's. */
  deliveryPolicy: string;
  /** The first few that have yet to begin, and so can be withdrawn. */
  events: InjectedEvent[];
}

export interface Status {
  network: string;
  /** Changes whenever the slots are counted anew. */
  run: string;
  /** Null where no slot is known to be coming. */
  upcoming: Upcoming | null;
  status: 'disconnected' | 'waiting' | 'running' | 'paused' | 'finished' | 'silent' | 'recording';
  lockstep: boolean;
  /** The slots that can be asked for. */
  firstSlot: number | null;
  lastSlot: number | null;
  plan: PlanName | null;
  services: { role: string; name: string; state: string }[];
  /** The network now, as `cellhaul status` judges it. Null for a recording. */
  healthy: boolean | null;
  reasons: { kind: string; text: string; refused: boolean }[];
  notices: string[];
  /** The address of a testbed's entry, while one is open. */
  entry: string | null;
  /** Of the whole run, earliest first. */
  events: NetworkEvent[];
  /** How many earlier ones have been forgotten. */
  droppedEvents: number;
}

export type Figures = Record<string, number | null>;

export type TimeSeries = { slot: number[]; [figure: string]: (number | null)[] };

export interface Chart {
  figure: string;
  /** `{slotMs}` and `{minRateMbps}` stand for those fields of the state. */
  label: string;
  unit: string;
  /** Where the axis ends, if not just above the data. */
  top?: number;
  /** A second figure, drawn dashed, and the word for it. */
  against?: { figure: string; label: string };
  /** The same figure for each class that has it. */
  classes?: { figure: string; label: string }[];
}

export interface Point {
  x: number;
  y: number;
}

export interface BlockRun {
  firstBlock: number;
  resourceBlocks: number;
}

export interface Band extends BlockRun {
  zone: string;
  muted: string[];
}

export interface CellState extends Point {
  id: string;
  zone: string | null;
  state: 'serving' | 'fallback' | 'down' | 'silent';
  limitedBy: string | null;
  users: number;
  resourceBlocks: number | null;
  usedBlocks: number | null;
  backhaulMbps: number | null;
  missMbps: number | null;
  prefetchMbps: number | null;
  airPrice: number | null;
  backhaulPrice: number | null;
  mbps: number | null;
  grantedMbps: number | null;
  transmits: BlockRun[] | null;
}

export interface UserState extends Point {
  id: string;
  content: string;
  /** Null for a user that nobody served. */
  cell: string | null;
  hit: boolean;
  mbps: number;
  resourceBlocks: number;
  /** A user that was granted a rate and got nothing has this, but no `cell`. */
  grantedCell: string | null;
  grantedMbps: number;
  /** It asks for nothing in this slot, so it has no `cell` and is not unserved. Listed with `idle=true`. */
  idle: boolean;
  /** These two are null unless it is a viewer. */
  stalled: boolean | null;
  bufferMs: number | null;
  /** What is still to come of the files or segment that it is fetching. */
  waitingBytes: number | null;
}

export interface Transfer {
  user: string;
  content: string;
  cell: string;
  hit: boolean;
  bytes: number;
  /** Since the response's head, and the mean rate over that time. */
  transferMs: number;
  mbps: number | null;
}

export interface RunningDownload extends Transfer {
  totalBytes: number | null;
}

export interface FinishedDownload extends Transfer {
  slot: number;
  waitMs: number;
  status: number;
  complete: boolean;
}

export interface RecentUser {
  id: string;
  /** Where and when it was last active. */
  cell: string;
  slot: number;
  /** Its finished downloads, and the hits among them. */
  downloads: number;
  hits: number;
  bytes: number;
  position: Point | null;
}

export interface TestbedState {
  runningCount: number;
  running: RunningDownload[];
  finished: FinishedDownload[];
  users: RecentUser[];
  /** False where users are drawn by their signal, as with a radio driver. */
  usersPlaced: boolean;
  /** Some names that its radio drivers have reported. Null without a driver, when any name will do. */
  driverUsers: string[] | null;
}

export interface TestbedContent {
  id: string;
  bytes: number;
  /** What follows /u/USER/ in its URL. Null where its name hides that. */
  target: string | null;
  pinned: boolean;
  /** Empty if the pin is for every cell. */
  pinnedAt: string[];
  /** How many cells hold it, and the first few of them. */
  heldCount: number;
  heldBy: string[];
}

/** A testbed's contents now. The counts and the list are null if there is no list to read. */
export interface TestbedContents {
  total: number | null;
  matching: number | null;
  /** The pinned, then the rest, each in name order. */
  contents: TestbedContent[] | null;
}

export interface UserCounts {
  /** Users with a request, and those of them who got nothing. */
  requests: number;
  unserved: number;
  viewers: number;
  stalled: number;
}

/** How one slot went for the users. */
export interface Experience extends UserCounts {
  /** What is wrong in the slot, in sentences. */
  problems: string[];
  /** False if the traffic service said nothing of the slot, so that the counts mean nothing. */
  known: boolean;
  /** The slot up to which the figures over the run count. In a long recording it may be a little earlier. */
  soFarSlot: number | null;
  classes: (UserCounts & { name: string })[];
}

/** One user's slots, up to the one that was asked for. */
export interface UserHistory {
  className: string | null;
  slot: number[];
  /** Null while it asked for nothing. */
  mbps: (number | null)[];
  bufferMs: (number | null)[];
  /** Unfinished downloads, each counted by the share of it that is still to come. */
  queueFiles: (number | null)[];
  stalled: boolean[];
}

export interface FormerUser {
  id: string;
  /** The first other cell that served it, and when. */
  movedTo: string | null;
  movedSlot: number | null;
  /** In the slot that was asked for. `gone` has neither a request nor a player. */
  state: 'served' | 'unserved' | 'idle' | 'gone';
  cell: string | null;
  stalled: boolean | null;
}

/** Whom a cell had when it went down or silent. */
export interface FormerUsers {
  sinceSlot: number;
  users: FormerUser[];
}

export interface State extends Status {
  /** Null before the first slot. */
  experience: Experience | null;
  slot: number | null;
  slotMs: number;
  minRateMbps: number;
  deliveryPolicy: string | null;
  /** What x and y are: positions, or a drawing of who hears whom. */
  layout: 'metres' | 'signal';
  figures: Figures;
  charts: Chart[];
  cells: CellState[];
  users: UserState[];
  bands: Band[];
  /** The radio delivers whatever is granted, as the paper's does, and the slot has no bands. */
  idealRadio: boolean;
  testbed: TestbedState | null;
}

export interface CachedContent {
  id: string;
  desired: boolean;
  held: boolean;
  /** Held by the cell's own choice. */
  admitted: boolean;
  /** Desired, but the cell prefers other contents. */
  skipped: boolean;
  pinned: boolean;
}

export interface CacheDetail {
  planVersion: number | null;
  desiredItems: number | null;
  fetchedItems: number | null;
  heldItems: number | null;
  admittedItems: number | null;
  skippedItems: number | null;
  /** The manifest in its order, what the cell has admitted, then what is left over. Null without Redis. */
  contents: CachedContent[] | null;
  /** Those that `contents` has no room for. */
  unlistedItems: number | null;
}

export interface CellUser extends UserState {
  /** With bands, its airtime in blocks, which need not be whole. */
  usedBlocks: number;
}

export interface CellDetail {
  slot: number | null;
  cell: CellState;
  users: CellUser[];
  /** Those that the cell granted a rate, and that got nothing. */
  unserved: CellUser[];
  /** Those that hear it best, and that no cell granted anything. */
  ungranted: CellUser[];
  cache: CacheDetail | null;
  /** Null unless the cell is down or silent, and was heard to become so. */
  former: FormerUsers | null;
}

export interface Candidate {
  cell: string;
  receivedDbm: number;
  /** These two are with every cell on. */
  sinrDb: number;
  mbpsPerRb: number;
  /** It passes the control floor. */
  usable: boolean;
  /** On the best of the bands on which the cell transmits. Null without bands. */
  bestBandMbpsPerRb: number | null;
  hit: boolean;
  /** A miss whose bytes cross the backhaul for another request. */
  shared?: true;
  /** What the cell's misses may use. */
  backhaulMbps: number;
  airPrice: number | null;
  backhaulPrice: number | null;
  offerMbps: number | null;
  /** ln of the offer, less the share of the budget that it costs. It ranks the offers. */
  surplus: number | null;
  chosen: boolean;
}

export interface UserBand extends BlockRun {
  airtime: number;
  sinrDb: number;
  mbpsPerRb: number;
  /** Of the cells that hear the user, strongest first. */
  muted: string[];
}

export interface GrantedLink {
  cell: string;
  /** Those in which the user has airtime. */
  bands: UserBand[];
  /** What its blocks or airtime carry by the radio's curve and the reported signal. */
  carriedMbps: number;
  /** The same, were no cell muted. */
  allOnMbps: number;
  /** What the scheduler took them to carry. */
  believedMbps: number;
  handoverMs: number;
}

/** `waiting` is its own bytes waiting, and `client` a testbed's client or upstream. */
export type UserLimit = 'radio' | 'backhaul' | 'waiting' | 'class' | 'handover' | 'client' | 'policy';

export interface Explanation {
  slot: number;
  user: UserState;
  /** Best offer first. With bands there are no offers, and the strongest is first. */
  candidates: Candidate[];
  reason: string;
  /** Null if it asked for nothing, or the slot does not tell. */
  limitedBy: UserLimit | null;
  link: GrantedLink | null;
  /** Why less arrived than was granted. */
  shortfall: string | null;
}

export type Policies = Record<'delivery' | 'placement', readonly string[]>;

export interface PlanReply extends PlanName {
  pendingCells: string[];
}
