// How a figure went over a range of slots, to say when it was at its worst.
import { sum } from '../../numeric/sum.js';

/** Beyond this many, neighbouring points are joined, so memory stays bounded. */
const MOST_POINTS = 16_384;
/**
 * A stretch stands out if its mean is this many standard errors from that of the other slots. One that lasts to
 * the end needs fewer, as there are far fewer of those for chance to choose from.
 */
const STANDS_OUT = { lasting: 2.5, passing: 4 };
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
  /** Its ends are an estimate: some other slots were as bad as some of its own, or points were joined. */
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

/** Where the stretch begins that lasts to the end, and by least squares best explains the points. */
function bestStep(points: Point[], sign: number): number {
  const mean = meanOf(points);
  let [best, found, excess] = [-Infinity, 1, 0];
  for (let start = points.length - 1; start > 0; start--) {
    excess += sign * (points[start].total / points[start].slots - mean);
    const score = excess / Math.sqrt(start * (points.length - start));
    if (score > best) [best, found] = [score, start];
  }
  return found;
}

/** The level that best parts a stretch from the rest lies midway between their means. */
function bestStretch(points: Point[], sign: number): [inside: Point[], outside: Point[]] {
  let [level, inside, outside] = [meanOf(points), points, points];
  for (let round = 0; round < REFINEMENTS && outside.length > 0; round++) {
    const [start, end] = furthestRun(points, level, sign);
    [inside, outside] = [points.slice(start, end), points.toSpliced(start, end - start)];
    level = (meanOf(inside) + meanOf(outside)) / 2;
  }
  return [inside, outside];
}

/** By how many standard errors the mean of `inside` is above that of `outside`. */
function errorsAbove(inside: Point[], outside: Point[]): number {
  const squares = (points: Point[], mean = meanOf(points)): number =>
    sum(points, ({ total, slots }) => (total / slots - mean) ** 2);
  const variance = (squares(inside) + squares(outside)) / (inside.length + outside.length - 2);
  const error = Math.sqrt(variance * (1 / inside.length + 1 / outside.length));
  return (meanOf(inside) - meanOf(outside)) / error;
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
    const stretchOf = (own: Point[], others?: Point[]): Stretch => {
      const { to } = own.at(-1)!;
      const mildest = own.reduce((least, point) => Math.min(least, badness(point)), Infinity);
      return {
        from: own[0].from,
        to,
        mean: meanOf(own),
        otherMean: others && meanOf(others),
        lasts: to === points.at(-1)!.to,
        rough: this.slotsEach > 1 || !!others?.some((point) => badness(point) >= mildest),
      };
    };
    const step = bestStep(points, sign);
    const [before, after] = [points.slice(0, step), points.slice(step)];
    const [inside, outside] = bestStretch(points, sign);
    const lasting = sign * errorsAbove(after, before) - STANDS_OUT.lasting;
    const passing = sign * errorsAbove(inside, outside) - STANDS_OUT.passing;
    if (passing > 0 && passing > lasting) return stretchOf(inside, outside);
    if (lasting > 0) return stretchOf(after, before);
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
