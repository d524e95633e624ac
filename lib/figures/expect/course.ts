// How a figure went over a range of slots, to say when it was at its worst.
import { sum } from '../../numeric/sum.js';

/** Beyond this many, neighbouring points are joined, so memory stays bounded. */
const MOST_POINTS = 16_384;
/** A stretch stands out if its mean is this many standard errors from that of the other slots. */
const STANDS_OUT = 4;
const REFINEMENTS = 4;

interface Point {
  from: number;
  to: number;
  slots: number;
  total: number;
}

export interface Stretch {
  from: number;
  to: number;
  mean: number;
  /** Of the other slots. Absent if the stretch is only the worst point, and does not stand out. */
  otherMean?: number;
  /** It goes on to the last slot with a value. */
  lasts: boolean;
  /** Its ends are known only to within a few slots. */
  rough: boolean;
}

const meanOf = (points: Point[]): number =>
  sum(points, ({ total }) => total) / sum(points, ({ slots }) => slots);

/** The run of points that lies furthest beyond `level` in all, by Kadane's algorithm. */
function furthestRun(points: Point[], level: number, sign: number): [start: number, end: number] {
  let [best, run, start] = [-Infinity, 0, 0];
  let found: [number, number] = [0, 1];
  points.forEach(({ total, slots }, i) => {
    if (run <= 0) [run, start] = [0, i];
    run += sign * (total - level * slots);
    if (run > best) [best, found] = [run, [start, i + 1]];
  });
  return found;
}

function standsOut(inside: Point[], outside: Point[]): boolean {
  const squares = (points: Point[], mean = meanOf(points)): number =>
    sum(points, ({ total, slots }) => (total / slots - mean) ** 2);
  const variance = (squares(inside) + squares(outside)) / (inside.length + outside.length - 2);
  const error = Math.sqrt(variance * (1 / inside.length + 1 / outside.length));
  return Math.abs(meanOf(inside) - meanOf(outside)) > STANDS_OUT * error;
}

export class Course {
  private points: Point[] = [];
  private slotsEach = 1;

  add(slot: number, value: number): void {
    const last = this.points.at(-1);
    if (last && last.slots < this.slotsEach) {
      Object.assign(last, { to: slot, slots: last.slots + 1, total: last.total + value });
      return;
    }
    if (this.points.length === MOST_POINTS) this.halve();
    this.points.push({ from: slot, to: slot, slots: 1, total: value });
  }

  /** Where it was highest, with a `sign` of 1, or lowest. Undefined if it never changed. */
  worst(sign: 1 | -1): Stretch | undefined {
    const { points } = this;
    const badness = ({ total, slots }: Point): number => (sign * total) / slots;
    if (points.every((point) => badness(point) === badness(points[0]))) return undefined;
    const stretchOf = (own: Point[], otherMean?: number): Stretch => {
      const { to } = own.at(-1)!;
      const lasts = to === points.at(-1)!.to;
      return { from: own[0].from, to, mean: meanOf(own), otherMean, lasts, rough: this.slotsEach > 1 };
    };
    // The level that best parts a stretch from the rest lies midway between their means.
    let [level, inside, outside] = [meanOf(points), points, points];
    for (let round = 0; round < REFINEMENTS && outside.length > 0; round++) {
      const [start, end] = furthestRun(points, level, sign);
      [inside, outside] = [points.slice(start, end), points.toSpliced(start, end - start)];
      level = (meanOf(inside) + meanOf(outside)) / 2;
    }
    if (standsOut(inside, outside)) return stretchOf(inside, meanOf(outside));
    return stretchOf([points.reduce((worst, point) => (badness(point) > badness(worst) ? point : worst))]);
  }

  private halve(): void {
    this.slotsEach *= 2;
    this.points = Array.from({ length: MOST_POINTS / 2 }, (_, i) => {
      const [first, second] = this.points.slice(2 * i, 2 * i + 2);
      return { from: first.from, to: second.to, slots: this.slotsEach, total: first.total + second.total };
    });
  }
}
