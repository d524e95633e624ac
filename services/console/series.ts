import type { CountedSlot } from '../../lib/figures/counts.js';
import type { Population } from '../../lib/figures/population.js';
import { Totals } from '../../lib/figures/totals.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { Chart, Figures, TimeSeries } from './api.js';
import { chartsOf } from './chart-list.js';
import { FIGURE_KEYS, known, runFigures, shownFigures } from './figures.js';
import { isHarm, slotFigureNames, slotFigures } from './slot-figures.js';

/** The charts' points: the latest ones, with a hole wherever slots went unheard. */
export class Series {
  private points: { slot: number; figures: Figures }[] = [];
  private totals: Totals;
  /** Of the slots since the last point. */
  private worst: Record<string, number> = {};

  /** With no population, it has no figures over the run. */
  constructor(
    private readonly population?: Population,
    private readonly mostPoints: number = CONSOLE_LIMITS.chartPoints,
  ) {
    this.totals = new Totals(population);
  }

  get charts(): Chart[] {
    const classNames = this.population?.groups.flatMap(({ name }) => name || []) ?? [];
    return chartsOf(this.totals.kinds, classNames, this.names);
  }

  /** A slot that gets no point of its own. */
  pass(counted: CountedSlot): void {
    this.totals.add(counted.counts, this.population && counted.groups);
    for (const [name, value] of Object.entries(this.inSlot(counted)))
      if (value !== null && isHarm(name)) this.worst[name] = Math.max(value, this.worst[name] ?? 0);
  }

  /** `shown` is the slot with the playbacks that still hold, which must not be added up again. */
  add(counted: CountedSlot, afterGap: boolean, shown = counted): void {
    this.pass(counted);
    const soFar = runFigures(this.totals).map((name) => [name, known(this.totals.known(name))]);
    const last = this.points.at(-1);
    if (last && afterGap) this.points.push({ slot: last.slot + 1, figures: shownFigures() });
    const figures = {
      ...shownFigures(counted.counts),
      ...Object.fromEntries(soFar),
      ...this.inSlot(shown),
      ...this.worst,
    };
    this.worst = {};
    this.points.push({ slot: counted.slot, figures });
    while (this.points.length > this.mostPoints) this.points.shift();
  }

  inSlot(counted?: CountedSlot): Figures {
    const names = slotFigureNames(this.totals.kinds, this.totals.population);
    if (counted) return slotFigures(names, counted, this.population);
    return Object.fromEntries(names.map((name) => [name, null]));
  }

  /** The slot up to which `soFar` counts. */
  soFarSlot(slot: number): number | null {
    return this.points.findLast((one) => one.slot <= slot)?.slot ?? null;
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
    const columns = this.names.map((key) => [key, this.points.map(({ figures }) => figures[key] ?? null)]);
    return { slot: this.points.map(({ slot }) => slot), ...Object.fromEntries(columns) };
  }

  private get names(): string[] {
    return [...FIGURE_KEYS, ...runFigures(this.totals), ...Object.keys(this.inSlot())];
  }
}
