// Finds where a noisy condition first changes. It climbs from the low end, since trials with more users cost more.
import { crossingOf, edgeOfDoubt, firstChange, hasFigure, holds, isSure, type Probe } from './crossing.js';

export interface Range {
  low: number;
  high: number;
  whole: boolean;
}

/** The slack of each of the first `seeds` seeds. It is asked again for trials that it has run. */
export type Measure = (value: number, seeds: number) => Promise<Probe['slacks']>;

export interface Finding {
  /** `most` if the condition holds up to the value, and `least` if it holds from there on. */
  kind: 'most' | 'least' | 'always' | 'never' | 'no-figure';
  value?: number;
  /** The 95% interval. An end is absent if it lies outside the range, and both with one seed. */
  low?: number;
  high?: number;
  /** The values that had every seed and a figure, in order. */
  probes: Probe[];
}

/** The gap between the probes on either side of the answer, as a share of it: at most, and where there is no noise. */
const [WIDEST_GAP, FINEST_GAP] = [0.1, 0.01];
const MOST_RUNGS = 8;
const SEEDS_PER_SCOUT = 5;

class Search {
  private readonly tried = new Map<number, Probe>();

  constructor(
    private readonly range: Range,
    private readonly seeds: number,
    private readonly measure: Measure,
  ) {}

  async run(): Promise<Finding> {
    const rungs = this.rungs();
    while (rungs.length > 0 && this.probes.length === 0) await this.probe([rungs.shift()!]);
    if (this.probes.length === 0) return { kind: 'no-figure', probes: [] };
    for (let next = await this.scout(rungs); next.length > 0; next = this.next()) await this.probe(next);
    return this.finding();
  }

  private get probes(): Probe[] {
    return [...this.tried.values()].filter(hasFigure).sort((a, b) => a.value - b.value);
  }

  private async probe(values: number[]): Promise<void> {
    const fresh = [...new Set(values)].filter((value) => !this.tried.has(value));
    const slacks = await Promise.all(fresh.map((value) => this.measure(value, this.seeds)));
    fresh.forEach((value, i) => this.tried.set(value, { value, slacks: slacks[i] }));
  }

  /** A value that the key takes, and that reads well. */
  private snap(value: number): number {
    const { low, high, whole } = this.range;
    const digits = Math.min(15, 4 + Math.max(0, Math.ceil(Math.log10(Math.abs(value) / (high - low)))));
    return Math.min(high, Math.max(low, whole ? Math.round(value) : Number(value.toPrecision(digits))));
  }

  /** From one end to the other, at most doubling unless the range is vast. */
  private rungs(): number[] {
    const { low, high } = this.range;
    const shift = low > 0 ? 0 : (high - low) / 31 - low;
    const ratio = (high + shift) / (low + shift);
    const count = Math.min(MOST_RUNGS, Math.ceil(Math.log2(ratio)));
    const inner = Array.from({ length: count - 1 }, (_, i) => (low + shift) * ratio ** ((i + 1) / count));
    return [...new Set([low, ...inner.map((value) => this.snap(value - shift)), high])];
  }

  /** What a gap near this value is measured against. */
  private scale(value: number): number {
    const { low, high } = this.range;
    return Math.min(high - low, low > 0 ? value : Math.max(Math.abs(value), (high - low) / 1000));
  }

  /** Nothing if the two are already within `gap`, or the key has no value between them. */
  private middle(below: number, above: number, gap: number): number | undefined {
    const middle = this.snap(below > 0 ? Math.sqrt(below * above) : (below + above) / 2);
    return above - below > gap * this.scale(above) && middle > below && middle < above ? middle : undefined;
  }

  /** Brackets the change with few seeds, and gives the values that deserve all of them. */
  private async scout(rungs: number[]): Promise<number[]> {
    const [start] = this.probes;
    const hasChanged = async (value: number): Promise<boolean> => {
      const probe = { value, slacks: await this.measure(value, Math.ceil(this.seeds / SEEDS_PER_SCOUT)) };
      return hasFigure(probe) && holds(probe) !== holds(start);
    };
    let below = start.value;
    for (let above of rungs) {
      if (!(await hasChanged(above))) {
        below = above;
        continue;
      }
      for (let middle; (middle = this.middle(below, above, WIDEST_GAP)) !== undefined;) {
        if (await hasChanged(middle)) above = middle;
        else below = middle;
      }
      return [below, above];
    }
    return [this.range.high];
  }

  private step(from: number, distance: number): number {
    const least = Math.max(Number(this.range.whole), FINEST_GAP * this.scale(from));
    return this.snap(from + (distance < 0 ? -1 : 1) * Math.max(least, Math.abs(distance)));
  }

  /** The values that the answer or its interval still needs. */
  private next(): number[] {
    const { probes } = this;
    const untried = (...values: (number | undefined)[]): number[] =>
      values.filter((value) => value !== undefined).filter((value) => !this.tried.has(value));
    const change = firstChange(probes);
    if (change < 0) {
      const [start, top] = [probes[0].value, Math.max(...this.tried.keys())];
      const stride = 2 * (top - (probes.at(-2)?.value ?? start));
      return untried(
        this.step(top, Math.min(Math.max(stride, WIDEST_GAP * this.scale(top)), this.scale(top))),
      );
    }
    const [below, above] = [probes[change - 1].value, probes[change].value];
    const middle = this.middle(below, above, WIDEST_GAP);
    // Where the scouts overshot, the change is likely to be just under the lowest of their values.
    const retreat = this.step(above, -2 * ((probes[change + 1]?.value ?? Infinity) - above));
    const closer = untried(middle !== undefined && change === 1 ? Math.max(middle, retreat) : middle);
    if (closer.length > 0) return closer;
    const wider = this.seeds > 1 ? untried(this.outward(-1), this.outward(1)) : [];
    if (wider.length > 0) return wider;
    return this.isCoarse() ? untried(this.middle(below, above, FINEST_GAP)) : [];
  }

  /** Going down or up from the change, the first probe that leaves no doubt, and the one before it. */
  private doubt(direction: -1 | 1): { inner: Probe; sure?: Probe } {
    const { probes } = this;
    const holding = holds(probes[0]) === direction < 0;
    let at = firstChange(probes) - (direction < 0 ? 1 : 0);
    while (probes[at] && !isSure(probes[at], holding)) at += direction;
    return { inner: probes[at - direction], sure: probes[at] };
  }

  /** A value further out, unless a sure probe is near enough to draw a line to. */
  private outward(direction: -1 | 1): number | undefined {
    const { inner, sure } = this.doubt(direction);
    const beyond = direction * (inner.value - crossingOf(this.probes)!);
    if (beyond < 0) return undefined;
    const value = this.step(inner.value, direction * Math.max(beyond, WIDEST_GAP * this.scale(inner.value)));
    const isNear = sure && Math.abs(sure.value - inner.value) <= 2 * Math.abs(value - inner.value);
    return isNear ? undefined : value;
  }

  private edge(direction: -1 | 1): number {
    const { inner, sure } = this.doubt(direction);
    return sure ? edgeOfDoubt(inner, sure) : direction * Infinity;
  }

  /** The curve's bend between the two nearest probes may matter more than the noise. */
  private isCoarse(): boolean {
    const { probes } = this;
    const change = firstChange(probes);
    const gap = probes[change].value - probes[change - 1].value;
    return this.seeds === 1 || gap > this.edge(1) - this.edge(-1);
  }

  private finding(): Finding {
    const { probes } = this;
    const [change, crossing] = [firstChange(probes), crossingOf(probes)];
    if (crossing === undefined) return { kind: holds(probes[0]) ? 'always' : 'never', probes };
    const kind = holds(probes[0]) ? 'most' : 'least';
    const [below, above] = [probes[change - 1].value, probes[change].value];
    const [from, to] = this.isCoarse() && !(this.range.whole && above - below === 1) ? [below, above] : [];
    // A whole number is rounded to the side on which the condition holds.
    const settle = (value: number): number | undefined => {
      if (!Number.isFinite(value)) return undefined;
      if (!this.range.whole) return this.snap(value);
      const whole = kind === 'most' ? Math.floor(value + 1e-6) : Math.ceil(value - 1e-6);
      return whole === (kind === 'most' ? above : below) && Math.abs(whole - value) < 1e-6
        ? whole + (kind === 'most' ? -1 : 1)
        : whole;
    };
    return {
      kind,
      value: settle(crossing),
      low: settle(Math.min(this.edge(-1), from ?? crossing)),
      high: settle(Math.max(this.edge(1), to ?? crossing)),
      probes,
    };
  }
}

/** The values that it tries depend only on what `measure` answers, and not on when. */
export const search = (range: Range, seeds: number, measure: Measure): Promise<Finding> =>
  new Search(range, seeds, measure).run();
