// Takes events away, and shortens the rest, for as long as the failure stays the same.
import type { WorldEvent } from '../../../lib/model/settings.js';
import { firstFound } from './first-found.js';
import type { Failure } from './trial.js';

/** Events that fail. Those of the scenario itself may be dropped, but are never altered. */
export interface Case {
  own: WorldEvent[];
  added: WorldEvent[];
  failure: Failure;
}

type Events = Omit<Case, 'failure'>;

/** Up to this many events, every subset is tried: some matter only because others are there. */
const FEW_EVENTS = 5;

/** Half of `size`, a quarter, and so on down to 1. */
function halvings(size: number): number[] {
  return size > 1 ? [Math.ceil(size / 2), ...halvings(Math.ceil(size / 2))] : [];
}

/** The smaller ones come first. */
function subsets(events: WorldEvent[]): WorldEvent[][] {
  const { length } = events;
  if (length <= FEW_EVENTS)
    return Array.from({ length: 2 ** length - 1 }, (_, mask) =>
      events.filter((_event, i) => mask & (1 << i)),
    ).sort((a, b) => a.length - b.length);
  return halvings(length).flatMap((size) =>
    Array.from({ length: Math.ceil(length / size) }, (_, part) =>
      events.filter((_event, i) => Math.floor(i / size) !== part),
    ),
  );
}

/** What is left of the events from slot `first` to `last`. */
function clipped(events: WorldEvent[], first: number, last: number): WorldEvent[] {
  return events.flatMap((event) => {
    const slot = Math.max(first, event.slot);
    const slots = Math.min(last + 1, event.slot + event.slots!) - slot;
    return slots > 0 ? { ...event, slot, slots } : [];
  });
}

/** Most failures come of what was in force in their slot, or just before it. */
function aroundFailure({ own, added, failure: { verdict } }: Case): Events[] {
  const { slot } = verdict;
  if (slot === undefined) return [];
  return [slot, slot - 1, 0].map((first) => ({ own, added: clipped(added, first, slot) }));
}

const fewerAdded = ({ own, added }: Case): Events[] => subsets(added).map((kept) => ({ own, added: kept }));

const fewerOwn = ({ own, added }: Case): Events[] =>
  own.length > 0 ? [[], ...subsets(own)].map((kept) => ({ own: kept, added })) : [];

function shorter({ own, added }: Case): Events[] {
  return added.flatMap((event, i) =>
    halvings(event.slots!).flatMap((cut) =>
      [event.slot, event.slot + cut].map((slot) => ({
        own,
        added: added.map((other, j) => (j === i ? { ...event, slot, slots: event.slots! - cut } : other)),
      })),
    ),
  );
}

const sizeOf = ({ own, added }: Events): number =>
  added.reduce((size, { slots }) => size + slots!, own.length);

/** Calls `onSmaller` at each step, so that the best so far is known if it is stopped. */
export async function shrink(
  start: Case,
  jobs: number,
  run: (events: WorldEvent[]) => Promise<Failure[]>,
  onSmaller: (smaller: Case) => void,
): Promise<void> {
  let best = start;
  const known = new Map<string, Promise<Failure[]>>();
  const sameFailure = async (events: WorldEvent[]): Promise<Failure | undefined> => {
    const key = JSON.stringify(events);
    if (!known.has(key)) known.set(key, run(events));
    return (await known.get(key)!).find(({ kind }) => kind === start.failure.kind);
  };
  const attempt = async ({ own, added }: Events): Promise<Case | undefined> => {
    const failure = await sameFailure([...own, ...added]);
    // An expectation may count on a scripted event, and then fails for the lack of it.
    if (!failure || (own !== best.own && (await sameFailure(own)))) return undefined;
    return { own, added, failure };
  };
  for (let before; before !== best;) {
    before = best;
    for (const step of [aroundFailure, fewerAdded, fewerOwn, shorter]) {
      for (;;) {
        const tries = step(best).filter((one) => one.added.length > 0 && sizeOf(one) < sizeOf(best));
        const smaller = await firstFound(tries.length, jobs, (index) => attempt(tries[index]));
        if (!smaller) break;
        onSmaller((best = smaller));
      }
    }
  }
}
