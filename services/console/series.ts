import type { CountedSlot } from '../../lib/figures/counts.js';
import type { Population } from '../../lib/figures/population.js';
import { Totals } from '../../lib/figures/totals.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { Chart, Figures, TimeSeries } from './api.js';
import { chartsOf, FIGURE_KEYS, known, runFigures, shownFigures } from './figures.js';

/** The charts' points: the latest ones, with a hole wherever slots went unheard. */
export class Series {
  private points: { slot: number; figures: Figures }[] = [];
  private totals: Totals;

  /** With no population, it has no figures over the run. */
  constructor(private readonly population?: Population) {
    this.totals = new Totals(population);
  }

  get charts(): Chart[] {
    return chartsOf(this.totals.kinds);
  }

  /** A slot that gets no point of its own. */
  pass({ counts, groups }: CountedSlot): void {
    this.totals.add(counts, this.population && groups);
  }

  add(counted: CountedSlot, afterGap: boolean): void {
    this.pass(counted);
    const soFar = runFigures(this.totals).map((name) => [name, known(this.totals.known(name))]);
    const last = this.points.at(-1);
    if (last && afterGap) this.points.push({ slot: last.slot + 1, figures: shownFigures() });
    const figures = { ...shownFigures(counted.counts), ...Object.fromEntries(soFar) };
    this.points.push({ slot: counted.slot, figures });
    while (this.points.length > CONSOLE_LIMITS.chartPoints) this.points.shift();
  }

  clear(): void {
    this.points = [];
    this.totals = new Totals(this.population);
  }

  /** The figures over the run, at the last point up to this slot. */
  soFar(slot = -1): Figures {
    const point = this.points.findLast((one) => one.slot <= slot);
    return Object.fromEntries(runFigures(this.totals).map((name) => [name, point?.figures[name] ?? null]));
  }

  /** NaN if the figure is unknown at all those points. */
  mean(key: string, lastPoints: number): number {
    const values = this.points.slice(-lastPoints).flatMap(({ figures }) => figures[key] ?? []);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  }

  columns(): TimeSeries {
    const columns = [...FIGURE_KEYS, ...runFigures(this.totals)].map((key) => [
      key,
      this.points.map(({ figures }) => figures[key] ?? null),
    ]);
    return { slot: this.points.map(({ slot }) => slot), ...Object.fromEntries(columns) };
  }
}
