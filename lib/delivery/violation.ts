/** One broken constraint: `actual` is what the allocation has, `limit` what it should respect. */
export interface Violation {
  kind:
    | 'unknown-link'
    | 'barred-link'
    | 'no-blocks'
    | 'no-rate'
    | 'rate-above-link'
    | 'rate-above-cap'
    | 'too-many-blocks'
    | 'backhaul-exceeded'
    | 'bad-band'
    | 'cannot-mute'
    | 'bad-airtime'
    | 'airtime-while-muted'
    | 'too-much-airtime'
    | 'under-control-floor';
  /** Absent when the whole cell is at fault. */
  user?: number;
  /** Absent when the link is unknown, or a band is at fault. */
  cell?: number;
  actual: number;
  limit: number;
  /** What is wrong, to follow the name of the user, or else of the cell, if there is one. */
  message: string;
}
