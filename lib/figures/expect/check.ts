import type { CountedSlot } from '../counts.js';
import type { Population } from '../population.js';
import { Totals, valueInSlot } from '../totals.js';
import { splitFigure, TRAFFIC_WITH, type FigureName } from '../../scenario/schema/figure-names.js';
import type { Expectation } from '../../scenario/schema/testing.js';
import { counted, printable } from '../../runtime/text/phrases.js';
import type { Verdict } from '../types.js';

type Failure = Pick<Verdict, 'message' | 'slot' | 'value'>;

const UNHEARD_IS_ONE = ['missedSlots', 'unprovenSlots', 'boundGap'];
export const UNHEARD = 'nothing was heard of it';
export const TRAFFIC_UNHEARD = 'nothing was heard from the traffic service';
const NO_PROOF = 'nothing is proven, as a cell or a user that could be served was left out';

/** On a testbed, these go slot by slot like the figures of requests. */
const OF_RESPONSES = ['downloads', 'requestHitRatio', 'byteHitRatio', 'waitMs', 'downloadMs'];

/** A figure that follows users, downloads or viewers says little of one slot, so it is of its range unless told. */
function isOverall({ figure, overall, recoversWithin }: Expectation, population?: Population): boolean {
  const { key } = splitFigure(figure);
  const bySlot = population?.kinds.includes('testbed') && OF_RESPONSES.includes(key);
  return overall ?? (recoversWithin === undefined && key in TRAFFIC_WITH && !bySlot);
}

function describe({ figure, min, max, from, to, overall, recoversWithin }: Expectation): string {
  const bounds = [min !== undefined && `at least ${min}`, max !== undefined && `at most ${max}`];
  const subject = `${figure} ${bounds.filter(Boolean).join(' and ')}`;
  if (recoversWithin !== undefined)
    return `${subject} within ${counted(recoversWithin, 'slot')} of slot ${from}`;
  const range = to !== undefined ? ` from ${from} to ${to}` : from > 0 ? ` from ${from} on` : '';
  return `${subject} ${overall ? 'over all slots' : 'in every slot'}${range}`;
}

/** Follows one expectation through a run, in constant memory. */
export class Check {
  /** Only for an `overall` one. */
  private readonly totals?: Totals;
  /** From this slot on, the bounds must hold. */
  private readonly dueSlot: number;
  private failure?: Failure;
  private measured = false;
  private heldSlots = 0;
  private trouble?: { slot: number; text: string };

  constructor(
    private readonly expectation: Expectation,
    private readonly population?: Population,
  ) {
    if (isOverall(expectation, population)) this.totals = new Totals(population);
    this.dueSlot = expectation.from + (expectation.recoversWithin ?? 0);
  }

  add(heard: CountedSlot): void {
    const { slot, counts, groups, controllerFault, placementFault, violation } = heard;
    const { figure, from, to = Infinity } = this.expectation;
    if (slot < from || slot > to) return;
    const unproven = figure === 'boundGap' && counts.unproven > 0 ? NO_PROOF : undefined;
    const text = figure.startsWith('placementFaults')
      ? placementFault
      : (controllerFault ?? violation ?? (heard.trafficUnheard ? TRAFFIC_UNHEARD : unproven));
    if (text) this.trouble ??= { slot, text };
    const followsUsers = splitFigure(figure).key in TRAFFIC_WITH;
    this.totals?.add(counts, followsUsers || figure.startsWith('classes.') ? groups : []);
    if (this.totals && followsUsers) this.measured = true;
    else if (followsUsers && heard.trafficUnheard && !this.settled)
      this.breached(slot, `${figure} is unknown; ${TRAFFIC_UNHEARD}`);
    else this.test(slot, valueInSlot(figure, heard, this.population), text);
  }

  /** Slots of which nothing was heard, up to just before `end`. They meet no bound on a figure that they lack. */
  skip(start: number, end: number, requests: number): void {
    const { figure, from, to = Infinity } = this.expectation;
    const [first, last] = [Math.max(start, from), Math.min(end - 1, to)];
    if (first > last) return;
    this.totals?.skip(last - first + 1, requests);
    const slot = Math.min(Math.max(first, this.dueSlot), last);
    if (UNHEARD_IS_ONE.includes(figure)) this.test(slot, 1, UNHEARD);
    else if (!this.totals && !this.settled) this.breached(slot, `${figure} is unknown; ${UNHEARD}`);
  }

  /** The slots in which it bounds this figure, or the sum that the figure is part of. */
  rangeOn(name: FigureName): { from: number; to: number } | undefined {
    const { figure, from, to = Infinity } = this.expectation;
    const bounds = name === figure || name.startsWith(`${figure}.`);
    return bounds && !this.recovered ? { from, to } : undefined;
  }

  /** `slots` have run, of those that were asked for. */
  verdict(slots: number, askedSlots = 0): Verdict {
    const name = this.expectation.name ?? describe({ ...this.expectation, overall: !!this.totals });
    const failure = this.failure ?? this.unfinished(slots, askedSlots) ?? this.overallFailure(slots);
    return failure ? { name, passed: false, ...failure } : { name, passed: true };
  }

  private get recovered(): boolean {
    return this.heldSlots >= (this.expectation.holdSlots ?? Infinity);
  }

  private get settled(): boolean {
    return this.failure !== undefined || this.recovered;
  }

  private test(slot: number, value: number | undefined, trouble?: string): void {
    if (value === undefined || this.settled) return;
    this.measured ||= slot >= this.dueSlot;
    if (this.totals) return;
    const breach = this.breach(value);
    if (breach) this.breached(slot, `${breach}${trouble ? `; ${printable(trouble)}` : ''}`, value);
    else this.heldSlots++;
  }

  private breached(slot: number, how: string, value?: number): void {
    this.heldSlots = 0;
    if (slot < this.dueSlot) return;
    const lead =
      this.expectation.recoversWithin === undefined ? '' : `not recovered by slot ${this.dueSlot}: `;
    this.failure = { message: `${lead}in slot ${slot}, ${how}`, slot, value };
  }

  private breach(value: number): string | undefined {
    const { figure, min = -Infinity, max = Infinity } = this.expectation;
    if (value >= min && value <= max) return undefined;
    const rounded = Number(value.toPrecision(4));
    const shown = Number.isInteger(value) || (rounded >= min && rounded <= max) ? value : rounded;
    return `${figure} was ${shown}, ${value < min ? `below ${min}` : `above ${max}`}`;
  }

  private unfinished(slots: number, askedSlots: number): Failure | undefined {
    const { figure, to, holdSlots = 1 } = this.expectation;
    if (this.recovered) return undefined;
    const lastSlot = to ?? Math.max(this.dueSlot + holdSlots, askedSlots) - 1;
    if (slots <= lastSlot)
      return { message: `it needs slot ${lastSlot}, but only ${counted(slots, 'slot')} ran` };
    const hasValue = this.measured && (!this.totals || this.totals.known(figure) !== undefined);
    return hasValue ? undefined : { message: `${figure} had no value in any slot of the range` };
  }

  private overallFailure(slots: number): Failure | undefined {
    if (!this.totals) return undefined;
    const { figure, from, to = slots - 1 } = this.expectation;
    const value = this.totals.value(figure);
    const breach = this.breach(value);
    const trouble = this.trouble ? `; in slot ${this.trouble.slot}, ${printable(this.trouble.text)}` : '';
    return breach
      ? { message: `over slots ${from} to ${to}, ${breach}${trouble}`, slot: to, value }
      : undefined;
  }
}
