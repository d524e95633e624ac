// Parsed values as the preview of a file gives them.
import type { Table } from './table.js';
import type { Understood } from './types.js';

const LAST_DATE_MS = 8.64e15;

/** A time on the calendar in ISO 8601, and any other in seconds. */
export function shownTime({ report }: Table, timeMs: number): Understood {
  const dated = /^(Unix|dates)/.test(report.units.time ?? '') || timeMs > 1e11;
  return dated && Math.abs(timeMs) < LAST_DATE_MS
    ? { time: new Date(timeMs).toISOString() }
    : { timeS: timeMs / 1000 };
}

/** To the centimetre. */
export function shownPosition(xM = NaN, yM = NaN): Understood {
  return { xM: Number(xM.toFixed(2)) + 0, yM: Number(yM.toFixed(2)) + 0 };
}
