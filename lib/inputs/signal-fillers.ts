// Finds believable powers that a survey writes for "not heard", such as -101 or -1.
import { SURELY_SIGNAL_DBM } from './signal-readings.js';

/** A filler is common, so it is among the first values met. */
const MOST_VALUES = 100_000;
const MOST_SUSPECTS = 100;
/** Receivers stop hearing below about this. */
const FLOOR_DBM = -90;
/** A phone reports no RSRP above this. */
const CEILING_DBM = -43;
const NEAR_DB = 5;
/** A filler is this many times as common as any value near it. */
const SPIKE = 3;

/** How often each power was read. */
export class PowerTally {
  private readonly counts = new Map<number, number>();
  private total = 0;

  add(dbm: number): void {
    this.total++;
    const count = this.counts.get(dbm);
    if (count || this.counts.size < MOST_VALUES) this.counts.set(dbm, (count ?? 0) + 1);
  }

  /** The values that look like fillers, or are too strong to be received, each with its count. */
  suspects(): Map<number, number> {
    const all = [...this.counts].sort((a, b) => b[1] - a[1]);
    const isFiller = ([dbm, count]: [number, number]): boolean => {
      const towers = (withinDb: number): boolean =>
        all.every(
          ([other, times]) => other === dbm || Math.abs(other - dbm) > withinDb || times * SPIKE <= count,
        );
      if (dbm > SURELY_SIGNAL_DBM) return count > 1 && towers(2 * NEAR_DB);
      const share = count / this.total;
      if (!((count >= 5 && share >= 0.1) || (count >= 3 && share >= 0.25))) return false;
      if (dbm >= CEILING_DBM) return towers(2 * NEAR_DB);
      return dbm <= FLOOR_DBM ? towers(NEAR_DB) : all.every(([other]) => other >= dbm) && towers(Infinity);
    };
    const fillers = all.length > 1 ? all.slice(0, MOST_SUSPECTS).filter(isFiller) : [];
    return new Map([...fillers, ...all.filter(([dbm]) => dbm > 0)]);
  }
}
