// Turns the commands of one ns-2 node into the points where its course changes.

export interface Command {
  /** Absent for a starting position. */
  timeS?: number;
  /** A `set` has one of x and y. */
  xM?: number;
  yM?: number;
  /** Only a `setdest` has it. */
  speedMps?: number;
  line: number;
}

export interface Waypoint {
  timeS: number;
  xM: number;
  yM: number;
  line: number;
}

/** Positions are joined by straight lines, so a jump takes this long. */
const JUMP_S = 0.001;

/**
 * The waypoints from time 0, in time order. A command ends the leg that is under way.
 * There are none if the node sets off from nowhere.
 */
export function waypointsOf(commands: Command[]): Waypoint[] {
  const points: Waypoint[] = [];
  const add = (point: Waypoint): void => {
    if (points.at(-1)?.timeS === point.timeS) points.pop();
    if (!Number.isNaN(point.xM + point.yM)) points.push(point);
  };
  let here: Waypoint = { timeS: 0, xM: NaN, yM: NaN, line: 0 };
  let arrival: Waypoint | undefined;
  const at = (timeS: number, line: number): Waypoint => {
    if (!arrival) return { ...here, timeS, line };
    const share = (timeS - here.timeS) / (arrival.timeS - here.timeS);
    return {
      timeS,
      xM: here.xM + share * (arrival.xM - here.xM),
      yM: here.yM + share * (arrival.yM - here.yM),
      line,
    };
  };
  const advance = (timeS: number, line: number): void => {
    if (arrival && arrival.timeS <= timeS) {
      add((here = arrival));
      arrival = undefined;
    }
    add((here = at(timeS, line)));
  };

  for (const { timeS = 0, xM, yM, speedMps, line } of commands.toSorted(
    (a, b) => (a.timeS ?? -1) - (b.timeS ?? -1),
  )) {
    if (speedMps === undefined && timeS - JUMP_S > here.timeS) advance(timeS - JUMP_S, line);
    advance(timeS, line);
    const target = { timeS, xM: xM ?? here.xM, yM: yM ?? here.yM, line };
    arrival = undefined;
    if (speedMps === undefined) add((here = target));
    else if (points.length === 0) return [];
    else {
      target.timeS += Math.hypot(target.xM - here.xM, target.yM - here.yM) / speedMps;
      if (target.timeS > timeS && Number.isFinite(target.timeS)) arrival = target;
    }
  }
  if (arrival) add(arrival);
  return points;
}
