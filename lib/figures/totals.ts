import { createHistogram } from 'node:perf_hooks';
import { sum } from '../numeric/sum.js';
import { isOfUsers, splitFigure, type TrafficKind } from '../scenario/schema/figure-names.js';
import {
  COUNTS,
  countsOf,
  isTestbed,
  utilityOf,
  type CountedGroup,
  type CountedSlot,
  type Counts,
} from './counts.js';
import { kindsOf, type Population } from './population.js';
import { FIGURES, figuresIn, valueOf, type FigureKey } from './registry.js';
import { Spread } from './spread.js';
import { Tally } from './tally.js';
import type { Figures } from './types.js';
import type { Waits } from './waits.js';

const SPREAD = (Object.keys(FIGURES) as FigureKey[]).filter((key) => FIGURES[key].percentiles);
const [OVER_SLOTS, OVER_WAITS] = [false, true].map((sampled) =>
  SPREAD.filter((key) => !!FIGURES[key].samples === sampled),
);

type Spreads = Record<string, Spread>;
const spreadsOf = (keys: FigureKey[]): Spreads => Object.fromEntries(keys.map((key) => [key, new Spread()]));

function addSamples(spread: Spread, key: FigureKey, waits: Waits): void {
  for (const [value, times] of FIGURES[key].samples!(waits)) spread.add(value, times);
}

function addCounts(counts: Counts, more: Counts): void {
  for (const [name] of COUNTS) counts[name] += more[name];
}

function addUnserved(counts: Counts, requests: number): void {
  counts.users += requests;
  for (const name of ['utility', 'grantedUtility'] as const) counts[name] += utilityOf([], requests);
}

interface GroupTotals {
  name: string;
  counts: Counts;
  tally: Tally;
  /** Of what has ended. */
  spreads: Spreads;
  /** Its requests in the last slot, or its users before the first. */
  requests: number;
}

/** Adds slots up, in memory that does not grow with them. With no population, it has only what counts decide. */
export class Totals {
  readonly counts = countsOf(() => 0);
  /** The times of slots. */
  private readonly microseconds = new Map<FigureKey, ReturnType<typeof createHistogram>>();
  private readonly groups: GroupTotals[];
  /** By class and figure, until the next slot. */
  private readonly percentiles = new Map<string, number[]>();

  constructor(private readonly listed?: Population) {
    this.groups = (listed?.groups ?? []).map(({ name, users }) => ({
      name,
      counts: countsOf(() => 0),
      tally: new Tally(),
      spreads: spreadsOf(OVER_WAITS),
      requests: users,
    }));
  }

  /** A testbed's cells show what they are, whatever the scenario says. */
  get kinds(): TrafficKind[] {
    if (!isTestbed(this.counts)) return this.listed?.kinds ?? [];
    return kindsOf({ kind: 'testbed', watches: this.counts.viewings > 0 });
  }

  /** On a testbed, a class has video figures once one of its players has been heard. */
  get population(): Population | undefined {
    const { listed, groups } = this;
    if (!listed || !isTestbed(this.counts)) return listed;
    return {
      ...listed,
      groups: listed.groups.map((group, i) => ({ ...group, watches: groups[i].counts.viewings > 0 })),
    };
  }

  add(slot: Counts, groups: CountedGroup[] = []): void {
    this.percentiles.clear();
    addCounts(this.counts, slot);
    for (const key of OVER_SLOTS) {
      const ms = valueOf(key, slot);
      if (ms === undefined) continue;
      if (!this.microseconds.has(key)) this.microseconds.set(key, createHistogram());
      this.microseconds.get(key)!.record(Math.min(Math.max(1, Math.round(ms * 1000)), 2 ** 40));
    }
    groups.forEach(({ counts, usage }, index) => {
      const group = this.groups[index];
      addCounts(group.counts, counts);
      group.requests = counts.users;
      group.tally.add(usage);
      for (const key of OVER_WAITS) addSamples(group.spreads[key], key, usage.ended);
    });
  }

  /** Slots of which nothing was heard. They are missed and unproven, and each had `requests` that went unserved. */
  skip(slots: number, requests = 0): void {
    for (const name of ['slots', 'missed', 'unproven'] as const) this.counts[name] += slots;
    if (slots * requests === 0) return;
    addUnserved(this.counts, slots * requests);
    const before = sum(this.groups, (group) => group.requests);
    for (const group of this.groups) {
      addUnserved(group.counts, before && (slots * requests * group.requests) / before);
      group.tally.skip(slots);
    }
  }

  /** Undefined where the figure has no meaning. With no part, one that has percentiles gives its mean. */
  known(path: string): number | undefined {
    const { className, name, key, part } = splitFigure(path);
    const groups = this.groups.filter((group) => group.name === (className ?? group.name));
    const counts = className === undefined ? this.counts : groups[0]?.counts;
    if (!counts) return undefined;
    const { over, percentiles } = FIGURES[key];
    const value =
      part && percentiles
        ? this.percentilesOf(key, groups, className)[percentiles.indexOf(Number(part.slice(1)))]
        : (over?.(
            groups.map(({ tally }) => tally),
            counts,
          ) ?? valueOf(name, counts));
    return Number.isFinite(value) ? value : undefined;
  }

  /** A figure that has no meaning counts as 0. */
  value(path: string): number {
    return this.known(path) ?? 0;
  }

  figures(): Figures {
    const classes = (this.population?.groups ?? [])
      .filter(({ name }) => name)
      .map((group) => {
        const { name, users } = group;
        const keys = figuresIn('result', kindsOf(group)).filter(isOfUsers);
        return [name, { users, ...this.entries(keys, `classes.${name}.`) }];
      });
    return {
      slots: this.counts.slots,
      ...this.entries(figuresIn('result', this.kinds)),
      ...(classes.length > 0 && { classes: Object.fromEntries(classes) }),
    } as Figures;
  }

  /** Each user's mean rate. */
  userMbps(): number[] {
    return this.groups.flatMap(({ tally }) => tally.meanMbps());
  }

  /** The samples of a figure that has them, with those that are not over. */
  spreadOf(key: FigureKey, groups = this.groups): Spread {
    const spread = new Spread();
    for (const { spreads, tally } of groups) {
      spread.include(spreads[key]);
      addSamples(spread, key, tally.open);
    }
    return spread;
  }

  private entries(keys: FigureKey[], prefix = ''): object {
    const entryOf = (key: FigureKey): [string, unknown] => {
      const { percentiles, parts: counted } = FIGURES[key];
      const parts = percentiles?.map((percent) => `p${percent}`) ?? (counted && Object.keys(counted));
      const byPart = parts?.map((part) => [part, this.value(`${prefix}${key}.${part}`)]);
      return [key, byPart ? Object.fromEntries(byPart) : this.value(prefix + key)];
    };
    return Object.fromEntries(keys.map(entryOf));
  }

  private percentilesOf(key: FigureKey, groups: GroupTotals[], className = ''): number[] {
    const { percentiles = [], samples } = FIGURES[key];
    if (!samples)
      return percentiles.map((one) => (this.microseconds.get(key)?.percentile(one) ?? NaN) / 1000);
    const id = `${className}.${key}`;
    if (this.percentiles.has(id)) return this.percentiles.get(id)!;
    this.percentiles.set(id, this.spreadOf(key, groups).percentiles(percentiles));
    return this.percentiles.get(id)!;
  }
}

/** A figure of one slot alone. A percentile is the mean of what ended in it. */
export function valueInSlot(
  path: string,
  { counts, groups }: CountedSlot,
  population?: Population,
): number | undefined {
  const { className, name, key } = splitFigure(path);
  const index = population?.groups.findIndex((group) => group.name === className) ?? -1;
  const own =
    className === undefined ? { counts, groups } : { counts: groups[index]?.counts, groups: [groups[index]] };
  if (!own.counts) return undefined;
  const { over } = FIGURES[key];
  if (!over) return valueOf(name, own.counts);
  const tallies = own.groups.map(({ usage }) => {
    const tally = new Tally();
    tally.add(usage);
    return tally;
  });
  const value = over(tallies, own.counts);
  return Number.isFinite(value) ? value : undefined;
}
