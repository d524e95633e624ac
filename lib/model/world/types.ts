import type { HeardColumns, Measurement } from '../heard-users.js';
import type { WorldEvent } from '../settings.js';
import type { PlacementCell, PlacementProblem } from '../placement-problem.js';
import type { TrueLink } from '../radio/true-rate.js';
import type { UserClass } from '../traffic.js';
import type { LoggedRequest } from './inputs.js';

export interface Cell extends PlacementCell {
  id: string;
  /** Absent when measured signal comes without positions. */
  xM?: number;
  yM?: number;
  zone: string;
  txPowerDbm: number;
}

/** What events do to one cell in one slot. */
export interface CellConditions {
  down: boolean;
  backhaulMbps: number;
  reportLost: boolean;
  grantLost: boolean;
  reportDelayMs: number;
}

/** Who requests what and where, with the names that turn a placement back into manifests. */
export interface Demand {
  /** How long ago it was seen to move, if it was. */
  slotsSinceMove?: number;
  /** Where requests are rare and the model has held so far: how long they have been observed. */
  observedSlots?: number;
  problem: PlacementProblem;
  cellIds: string[];
  userIds: string[];
  contentId(content: number): string;
}

/** Where a user is, and the cells it hears there, strongest first. */
export interface UserLocation {
  xM: number | undefined;
  yM: number | undefined;
  /** The cell whose area it lies in; -1 where a measurement heard none. */
  area: number;
  cells: number[];
  gainDb: number[];
}

/** What the scenario says of its users before any event. */
export interface UserModel {
  /** The share of slots in which a user requests something, over a day. */
  readonly activity: number;
  /** The share of slots in which a user is present. `activity` applies within them. */
  presence(user: number): number;
  /** Equally likely locations: a user's locations, or samples of its path if it moves. */
  locations(user: number): UserLocation[];
  /** Where a logged request was made, if the log says. */
  loggedLocation(user: number, request: LoggedRequest): UserLocation | undefined;
  /** The user's `count` likeliest contents under Zipf's law, likeliest first. */
  favourites(user: number, count: number): { contents: Int32Array; probabilities: Float32Array };
  contentId(content: number): string;
  /** -1 for an unknown id. */
  contentIndex(id: string): number;
}

/** When users whose traffic is finite ask for a file or a title, and for which. No policy changes either. */
export interface FiniteRequests {
  /** The requests that the user makes in a slot while it is active, on average. Of a log, the mean of all users. */
  meanPerSlot(user: number): number;
  /** How many requests join the user's queue at the start of this slot. A viewer with no log has no queue. */
  count(user: number, slot: number): number;
  /** What the nth of those is for. */
  content(user: number, slot: number, nth: number): string;
  /** The nth title of a viewer with no log, if it wants one now. */
  title(user: number, slot: number, nth: number): string | undefined;
}

/** Every answer is a pure function of the scenario, the injected events and the arguments. */
export interface World {
  readonly cells: readonly Cell[];
  readonly zones: readonly string[];
  readonly userCount: number;
  readonly contentCount: number;
  /** The RBs of the widest cell that the scenario allows for. */
  readonly carrierBlocks: number;
  readonly model: UserModel;
  /** Says that only these cells will ask whom they hear. It saves work, and changes no answer. */
  focus(cells: readonly number[]): void;
  /** Works out the fixed locations in focus now, so that the first slots are as quick as later ones. */
  prepare(): void;
  /** -1 for an unknown id. */
  cellIndex(id: string): number;
  userIndex(id: string): number;
  /** The user whose signal a name has. One that the scenario lacks follows a listed user, always the same. */
  emulatedUser(id: string): number;
  userId(user: number): string;
  /** And it is emulated, as it is not on a testbed. */
  readonly hasFiniteTraffic: boolean;
  classOf(user: number): UserClass;
  readonly arrivals: FiniteRequests;
  isPresent(user: number, slot: number): boolean;
  loggedBytes(id: string): number | undefined;
  /** What it takes of a cache. */
  contentBytes(id: string): number;

  /** Replaces the events injected into a running network; the scenario's own always apply. */
  setInjectedEvents(events: readonly WorldEvent[]): void;
  conditions(cell: number, slot: number): CellConditions;
  schedulerStopped(slot: number): boolean;

  /**
   * The requesting users of this cell's zone that it hears, in user order. None while it is down. Those whose
   * traffic is finite are always listed, with no content.
   */
  heardBy(cell: number, slot: number): Measurement[];
  /** The same in columns. */
  columnsHeardBy(cell: number, slot: number): HeardColumns;
  /** The saturated users that request something, in coverage or not. None on a testbed, whose requests are real. */
  requestingUsers(slot: number): number[];
  /** What one of them requests. */
  contentOf(user: number, slot: number): string;
  /** Events leave the cell with no grant, no user hears it best, and the radio is silent when idle. */
  idlesInFallback(cell: number, slot: number): boolean;
  /** Where a user is and what it hears there, whether or not it requests anything. */
  locate(user: number, slot: number): UserLocation;
  /** The same as the user reports it in this slot, with the radio's report age and measurement error. */
  measure(user: number, slot: number): UserLocation;
  /** The cells that are up and that the user really hears. */
  trueLinks(user: number, slot: number): TrueLink[];
  /** None for a user who is absent. */
  position(user: number, slot: number): { xM: number; yM: number } | undefined;
  /** Users that no cell hears at any of their locations. */
  uncoveredUsers(): number;
}
