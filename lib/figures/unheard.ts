// No message of a slot names a user whom no cell hears, but its request counts all the same.
import type { World } from '../model/world/types.js';
import { sum } from '../numeric/sum.js';
import { heardIn } from '../protocol/report.js';
import { deliveriesOf, type SlotRecord, type WaitingRequest } from './record.js';

function namedUsers({ reports, outcomes }: SlotRecord): Set<string> {
  return new Set([
    ...reports.flatMap((report) => heardIn(report).user),
    ...outcomes.flatMap((outcome) => deliveriesOf(outcome).map(({ user }) => user)),
  ]);
}

/** By index, so that only the few without a grant need a name. */
function ungrantedOf(requesting: number[], { outcomes }: SlotRecord, world: World): string[] {
  if (requesting.length === 0) return [];
  const granted = new Uint8Array(world.userCount);
  for (const { users } of outcomes)
    for (const { user } of users) {
      const index = world.userIndex(user);
      if (index >= 0) granted[index] = 1;
    }
  return requesting.filter((user) => granted[user] === 0).map((user) => world.userId(user));
}

/** Only a record with its reports, `detail`, can tell who the unheard are. */
export function withEmulatedRequests(record: SlotRecord, world: World, detail = true): SlotRecord {
  const requesting = world.requestingUsers(record.slot);
  const own = record.experiences?.findLast(({ slot }) => slot === record.slot);
  const waiting = own?.users.filter(({ content }) => content) ?? [];
  const ungranted = ungrantedOf(
    requesting.concat(waiting.map(({ user }) => world.userIndex(user))),
    record,
    world,
  );
  const counted = { ...record, requestingUsers: requesting.length + waiting.length, ungranted };
  if (!detail || counted.requestingUsers <= sum(record.summaries, ({ users }) => users)) return counted;
  const named = namedUsers(record);
  const unheard = [
    ...requesting
      .filter((user) => !named.has(world.userId(user)))
      .map((user) => ({ user: world.userId(user), content: world.contentOf(user, record.slot) })),
    ...waiting.filter(({ user }) => !named.has(user)).map(({ user, content }) => ({ user, content })),
  ];
  return { ...counted, unheard };
}

/** `requests` are those that a testbed's entry holds, or has just given up. */
export function withWaitingRequests(
  record: SlotRecord,
  requests: WaitingRequest[],
  detail = true,
): SlotRecord {
  if (requests.length === 0) return record;
  const atEntry = requests.flatMap(({ user, wait }) => (wait ? { user, ...wait } : []));
  const held = requests.filter(({ wait }) => !wait?.over);
  if (held.length === 0) return { ...record, atEntry };
  const waiting = [...new Map(held.map(({ user, content }) => [user, { user, content }])).values()];
  const named = namedUsers(record);
  const unheard = waiting.filter(({ user }) => !named.has(user));
  return {
    ...record,
    atEntry,
    requestingUsers: named.size + unheard.length,
    unheard: detail ? unheard : [],
    ungranted: waiting.map(({ user }) => user),
  };
}
