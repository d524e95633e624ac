// A run as one user or one cell saw it. It is counted like any other, so every figure keeps its one definition.
import { wire } from '../../protocol/messages.js';
import { countSlot, type CountedSlot } from '../counts.js';
import type { Population } from '../population.js';
import { deliveriesOf, fallbackLast, type SlotRecord } from '../record.js';
import { UserTracker } from '../user-tracker.js';

export interface Narrowed {
  record: SlotRecord;
  counted: CountedSlot;
}

/** `ungranted` are those of its users with a request that these outcomes may not name. */
function withOnly(record: SlotRecord, outcomes: wire.Outcome[], ungranted: string[]): SlotRecord {
  const named = outcomes.flatMap((outcome) => deliveriesOf(outcome).map(({ user }) => user));
  const summaries = record.summaries.map((summary) => new wire.Summary({ ...summary, users: 0 }));
  const requestingUsers = new Set([...named, ...ungranted]).size;
  return { ...record, outcomes, ungranted, summaries, requestingUsers };
}

function ofUser(record: SlotRecord, id: string): SlotRecord {
  const own = <Item extends { user: string }>(items: Item[] = []): Item[] =>
    items.filter(({ user }) => user === id);
  const told = (experiences?: wire.Experience[]): wire.Experience[] | undefined =>
    experiences?.map((experience) => new wire.Experience({ ...experience, users: own(experience.users) }));
  const outcomes = record.outcomes.flatMap((outcome) => {
    const [users, intakes, all] = [own(outcome.users), own(outcome.intakes), outcome.traffic];
    if (users.length === 0 && !all) return [];
    const traffic = all && { ...all, downloads: own(all.downloads), inProgress: own(all.inProgress) };
    return new wire.Outcome({ ...outcome, users, intakes, traffic });
  });
  return {
    ...withOnly(record, outcomes, record.ungranted?.includes(id) ? [id] : []),
    experiences: told(record.experiences),
    playbacks: told(record.playbacks),
    atEntry: record.atEntry && own(record.atEntry),
  };
}

/** A user with no grant stays with the cell that last had it, so a cell cannot pass by dropping its users. */
function ofCell(record: SlotRecord, id: string, members: Set<string>): SlotRecord {
  const outcomes = record.outcomes.filter(({ cell }) => cell === id);
  for (const outcome of fallbackLast(record).reverse())
    for (const { user } of deliveriesOf(outcome))
      if (outcome.cell === id) members.add(user);
      else members.delete(user);
  const dropped = (record.ungranted ?? []).filter((user) => members.has(user));
  return {
    ...withOnly(record, outcomes, dropped),
    experiences: undefined,
    playbacks: undefined,
    atEntry: undefined,
  };
}

export class Scope {
  readonly population: Population;
  /** Those of the latest slot, which stand for those of a slot that was never heard. */
  requests = 0;
  private readonly tracker: UserTracker;
  private readonly members = new Set<string>();
  private last?: Narrowed & { whole: SlotRecord };

  constructor(
    private readonly of: 'user' | 'cell',
    private readonly id: string,
    whole: Population,
  ) {
    const groups = [{ ...whole.groups[whole.groupOf(id)], name: '', users: 1 }];
    this.population = of === 'cell' ? whole : { ...whole, groups, groupOf: (): number => 0 };
    this.tracker = new UserTracker(this.population);
  }

  /** It must see every slot, in order. Expectations that share it may each ask for the same one. */
  narrow(whole: SlotRecord): Narrowed {
    if (this.last?.whole === whole) return this.last;
    const record = this.of === 'user' ? ofUser(whole, this.id) : ofCell(whole, this.id, this.members);
    const counted = countSlot(record, this.tracker);
    this.requests = counted.counts.users;
    this.last = { whole, record, counted };
    return this.last;
  }
}
