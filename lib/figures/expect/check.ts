import type { CountedSlot } from '../counts.js';
import type { Population } from '../population.js';
import type { SlotRecord } from '../record.js';
import { Totals, valueInSlot } from '../totals.js';
import { splitFigure, TRAFFIC_WITH, type FigureName } from '../../scenario/schema/figure-names.js';
import { pathOf, type Expectation } from '../../scenario/schema/testing.js';
import { counted, printable } from '../../runtime/text/phrases.js';
import type { Verdict } from '../types.js';
import { culpritsOf, outagesInWords, stretchInWords } from './blame.js';
import { Course } from './course.js';
import { Ledger } from './ledger.js';
import { MEASURES } from './measures.js';
import type { Scope } from './scope.js';

type Failure = Omit<Verdict, 'name' | 'passed'>;

const UNHEARD_IS_ONE = ['missedSlots', 'unprovenSlots', 'boundGap'];
export const UNHEARD = 'nothing was heard of it';
export const TRAFFIC_UNHEARD = 'nothing was heard from the traffic service';
const NO_PROOF = 'nothing is proven, as a cell or a user that could be served was left out';

const BOTH = ['users', 'cells'] as const;

/** On a testbed, these go slot by slot like the figures of requests. */
const OF_RESPONSES = ['downloads', 'requestHitRatio', 'byteHitRatio', 'waitMs', 'downloadMs'];

/** A figure that follows users, downloads or viewers says little of one slot, so it is of its range unless told. */
function isOverall({ figure, overall, recoversWithin }: Expectation, population?: Population): boolean {
  const { key } = splitFigure(figure);
  const bySlot = population?.kinds.includes('testbed') && OF_RESPONSES.includes(key);
  return overall ?? (recoversWithin === undefined && key in TRAFFIC_WITH && !bySlot);
}

function subjectOf({ figure, user, cell }: Expectation): string {
  if (user !== undefined) return `${figure} of user ${printable(user)}`;
  return cell === undefined ? figure : `${figure} of cell ${printable(cell)}`;
}

function describe(expectation: Expectation): string {
  const { min, max, from, to, overall, recoversWithin } = expectation;
  const bounds = [min !== undefined && `at least ${min}`, max !== undefined && `at most ${max}`];
  const subject = `${subjectOf(expectation)} ${bounds.filter(Boolean).join(' and ')}`;
  if (recoversWithin !== undefined)
    return `${subject} within ${counted(recoversWithin, 'slot')} of slot ${from}`;
  const range = to !== undefined ? ` from ${from} to ${to}` : from > 0 ? ` from ${from} on` : '';
  return `${subject} ${overall ? 'over all slots' : 'in every slot'}${range}`;
}

/** Follows one expectation through a run, in memory that does not grow with its length. */
export class Check {
  private readonly expectation: Expectation;
  private readonly population?: Population;
  /** These three are only for an `overall` one. */
  private readonly totals?: Totals;
  private readonly course = new Course();
  private readonly ledger?: Ledger;
  /** From this slot on, the bounds must hold. */
  private readonly dueSlot: number;
  private failure?: Failure;
  private measured = false;
  private heldSlots = 0;
  private trouble?: { slot: number; text: string };

  /** One that is limited to a user or a cell needs its `scope`. */
  constructor(
    expectation: Expectation,
    population?: Population,
    private readonly scope?: Scope,
  ) {
    this.expectation = { ...expectation, figure: pathOf(expectation) };
    this.population = scope?.population ?? population;
    if (isOverall(expectation, population))
      [this.totals, this.ledger] = [new Totals(this.population), this.newLedger()];
    this.dueSlot = expectation.from + (expectation.recoversWithin ?? 0);
  }

  add(heard: CountedSlot, record?: SlotRecord): void {
    if (this.settled || heard.slot > (this.expectation.to ?? Infinity)) return;
    if (!this.scope) return this.count(heard, record);
    const own = record && this.scope.narrow(record);
    if (own) this.count(own.counted, own.record);
  }

  private count(heard: CountedSlot, record?: SlotRecord): void {
    const { slot, counts, groups, controllerFault, placementFault, violation } = heard;
    const { figure, from } = this.expectation;
    if (slot < from) return;
    const unproven = figure === 'boundGap' && counts.unproven > 0 ? NO_PROOF : undefined;
    const text = figure.startsWith('placementFaults')
      ? placementFault
      : (controllerFault ?? violation ?? (heard.trafficUnheard ? TRAFFIC_UNHEARD : unproven));
    if (text) this.trouble ??= { slot, text };
    const followsUsers = splitFigure(figure).key in TRAFFIC_WITH;
    this.totals?.add(counts, followsUsers || figure.startsWith('classes.') ? groups : []);
    const value = valueInSlot(figure, heard, this.population);
    if (record) this.ledger?.add(record);
    if (this.totals && value !== undefined) this.course.add(slot, value);
    if (this.totals && followsUsers) this.measured = true;
    else if (followsUsers && heard.trafficUnheard)
      this.breached(slot, `${subjectOf(this.expectation)} is unknown; ${TRAFFIC_UNHEARD}`);
    else this.test(slot, value, text, record);
  }

  /** Slots of which nothing was heard, up to just before `end`. They meet no bound on a figure that they lack. */
  skip(start: number, end: number, requests: number): void {
    const { figure, from, to = Infinity } = this.expectation;
    const [first, last] = [Math.max(start, from), Math.min(end - 1, to)];
    if (first > last) return;
    this.totals?.skip(last - first + 1, this.scope?.requests ?? requests);
    this.trouble ??= { slot: first, text: UNHEARD };
    const slot = Math.min(Math.max(first, this.dueSlot), last);
    if (UNHEARD_IS_ONE.includes(figure)) this.test(slot, 1, UNHEARD);
    else if (!this.totals && !this.settled)
      this.breached(slot, `${subjectOf(this.expectation)} is unknown; ${UNHEARD}`);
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

  private test(slot: number, value: number | undefined, trouble?: string, record?: SlotRecord): void {
    if (value === undefined || this.settled) return;
    this.measured ||= slot >= this.dueSlot;
    if (this.totals) return;
    const breach = this.breach(value);
    if (!breach) return void this.heldSlots++;
    // Only a slot that fails the expectation is searched for those to blame.
    const judged = slot >= this.dueSlot ? record : undefined;
    const ledger = judged && this.newLedger();
    ledger?.add(judged!);
    const { clauses, worst } = this.culprits(ledger, value, slot);
    const causes = [...(trouble ? [printable(trouble)] : []), ...(ledger ? outagesInWords(judged!) : [])];
    this.breached(slot, [breach, ...causes, ...clauses].join('; '), { value, ...(worst && { worst }) });
  }

  private newLedger(): Ledger | undefined {
    const { className, key } = splitFigure(this.expectation.figure);
    const { population } = this;
    if (!population || !MEASURES[key]) return undefined;
    const group = population.groups.findIndex(({ name }) => name === className);
    return new Ledger(MEASURES[key], population, group < 0 ? undefined : group);
  }

  private culprits(ledger: Ledger | undefined, value: number, slot?: number): ReturnType<typeof culpritsOf> {
    if (!ledger) return { clauses: [] };
    const { figure, min = -Infinity, max = Infinity, user, cell } = this.expectation;
    const kinds =
      user !== undefined ? (['cells'] as const) : cell !== undefined ? (['users'] as const) : BOTH;
    const broken = value < min ? ({ sign: -1, bound: min } as const) : ({ sign: 1, bound: max } as const);
    return culpritsOf(ledger, kinds, { figure: splitFigure(figure).key, slot, ...broken });
  }

  private breached(slot: number, how: string, more?: Failure): void {
    this.heldSlots = 0;
    if (slot < this.dueSlot) return;
    const lead =
      this.expectation.recoversWithin === undefined ? '' : `not recovered by slot ${this.dueSlot}: `;
    this.failure = { message: `${lead}in slot ${slot}, ${how}`, slot, ...more };
  }

  private breach(value: number): string | undefined {
    const { min = -Infinity, max = Infinity } = this.expectation;
    if (value >= min && value <= max) return undefined;
    const roundings = [4, 6, 9].map((digits) => Number(value.toPrecision(digits)));
    const shown = Number.isInteger(value)
      ? value
      : (roundings.find((one) => one < min || one > max) ?? value);
    return `${subjectOf(this.expectation)} was ${shown}, ${value < min ? `below ${min}` : `above ${max}`}`;
  }

  private unfinished(slots: number, askedSlots: number): Failure | undefined {
    const { figure, to, holdSlots = 1 } = this.expectation;
    if (this.recovered) return undefined;
    const lastSlot = to ?? Math.max(this.dueSlot + holdSlots, askedSlots) - 1;
    if (slots <= lastSlot)
      return { message: `it needs slot ${lastSlot}, but only ${counted(slots, 'slot')} ran` };
    const hasValue = this.measured && (!this.totals || this.totals.known(figure) !== undefined);
    return hasValue
      ? undefined
      : { message: `${subjectOf(this.expectation)} had no value in any slot of the range` };
  }

  private overallFailure(slots: number): Failure | undefined {
    if (!this.totals) return undefined;
    const { figure, min = -Infinity, from, to = slots - 1 } = this.expectation;
    const value = this.totals.value(figure);
    const breach = this.breach(value);
    if (!breach) return undefined;
    const { trouble } = this;
    const { clauses, worst } = this.culprits(this.ledger, value);
    const found = this.course.worst(value < min ? -1 : 1);
    const unservedFrom = worst?.users[0]?.unservedFrom ?? to;
    const cause = trouble?.slot ?? (unservedFrom < to ? unservedFrom : undefined);
    // A slot that is the worst only by chance would lead away from a known cause.
    const stretch = cause === undefined || found?.otherMean !== undefined ? found : undefined;
    const message = [
      `over slots ${from} to ${to}, ${breach}`,
      ...(trouble ? [`in slot ${trouble.slot}, ${printable(trouble.text)}`] : []),
      ...(stretch
        ? [`${splitFigure(figure).key in TRAFFIC_WITH ? 'slot by slot, ' : ''}${stretchInWords(stretch)}`]
        : []),
      ...clauses,
    ].join('; ');
    return { message, slot: stretch?.from ?? cause ?? from, value, ...(worst && { worst }) };
  }
}
