// What the user's files contribute to the world, once read. Positions are metres on one plane.

export interface Site {
  id: string;
  xM: number;
  yM: number;
}

export interface LoggedRequest {
  /** Index into `contentIds`. */
  content: number;
  /** Where it was made, if the log says: an index into the world's cells, or a position. */
  cell?: number;
  xM?: number;
  yM?: number;
}

/** The replayed requests as downloads and titles, of which a user may ask for several in one slot. */
export interface LoggedArrivals {
  /** How many of the user's have arrived by the end of this slot. */
  madeBy(user: number, slot: number): number;
  /** Counted from 0, so -1 is the last of the history. With no such request, the user's nearest. */
  request(user: number, nth: number): LoggedRequest | undefined;
  /** A user's mean number in a slot. */
  meanPerSlot: number;
}

/** A request log, split into the history before the run and the steps that the run replays. */
export interface RequestLog {
  userIds: string[];
  contentIds: string[];
  /** Per content, if the log has sizes. Under downloads and video, 0 where it gives none. */
  contentBytes?: Float64Array;
  requestCount: number;
  /** The log names no users, so its requests were dealt among the scenario's by the seed. */
  dealt?: boolean;
  /** How many steps the replayed part and the history last. A step is `logStepSlots` slots. */
  steps: number;
  historySteps: number;
  /** In a per-user replay, the steps after which half of the users have run out, if that is early. */
  medianSteps?: number;
  /** Nothing once the user's requests have run out, unless the log loops. */
  requestAt(user: number, step: number): LoggedRequest | undefined;
  /** Only under downloads and video. */
  arrivals?: LoggedArrivals;
  /** Calls back with the requests before step 0, each user's oldest first. `step` is negative. */
  eachPastRequest(each: (user: number, step: number, request: LoggedRequest) => void): void;
}

/** One measurement: the cells heard at a location, as indexes into `cellIds`, and their received power. */
export interface SignalPoint {
  cells: Int32Array;
  powerDbm: Float32Array;
  xM?: number;
  yM?: number;
  /** Who measured it, if the table says. */
  user?: string;
}

export interface MeasuredSignal {
  cellIds: string[];
  points: SignalPoint[];
}

/** A user's positions in time order; times count from the file's first. */
export interface Track {
  user: string;
  timeS: Float64Array;
  xM: Float64Array;
  yM: Float64Array;
  /** The start and end of each trip in turn, if the user is present only during them. */
  tripsS?: Float64Array;
}

export interface WorldInputs {
  sites?: Site[];
  log?: RequestLog;
  signal?: MeasuredSignal;
  tracks?: Track[];
}
