// Who a run's users are: their traffic, and the groups in which they are counted.
import { classesOf } from '../model/traffic.js';
import { Classes, standInFor } from '../model/world/classes.js';
import type { World } from '../model/world/types.js';
import { trafficKindsOf, type TrafficKind } from '../scenario/schema/figure-names.js';
import type { Settings } from '../scenario/schema/settings.js';

export interface Group {
  /** Empty if it is no class. */
  name: string;
  /** How many the scenario lists. */
  users: number;
  minRateMbps: number;
  kind: TrafficKind;
  /** On a testbed, some of its users have been heard to play video. */
  watches?: boolean;
}

export const kindsOf = ({ kind, watches }: Pick<Group, 'kind' | 'watches'>): TrafficKind[] =>
  watches ? [kind, 'video'] : [kind];

export interface Population {
  slotMs: number;
  kinds: TrafficKind[];
  /** Each class, and last the users who are in none. */
  groups: Group[];
  groupOf(user: string): number;
}

/** The ids of each class's users, in the scenario's order of classes. Undefined without classes. */
export function classMembers(settings: Settings, world: World): string[][] | undefined {
  if (!settings.users.classes) return undefined;
  const members = new Map(classesOf(settings).map(({ name }) => [name, [] as string[]]));
  for (let user = 0; user < world.userCount; user++)
    members.get(world.classOf(user).name)!.push(world.userId(user));
  return [...members.values()];
}

export function populationOf(settings: Settings, users = 0, members: string[][] = []): Population {
  const kinds = trafficKindsOf(settings);
  const classes = classesOf(settings);
  const groups = members.map(({ length }, index): Group => {
    const { name, minRateMbps, traffic } = classes[index];
    return { name, users: length, minRateMbps, kind: settings.testbed ? 'testbed' : traffic.kind };
  });
  const classed = new Map<string, number>();
  members.forEach((ids, group) => ids.forEach((id) => classed.set(id, group)));
  // A testbed has real users, and none of the scenario's.
  const others = settings.testbed ? 0 : users - classed.size;
  groups.push({ name: '', users: others, minRateMbps: settings.users.minRateMbps, kind: kinds[0] });
  // A recording has no world, but the same settings deal the same classes.
  const dealt = settings.testbed && classed.size > 0 ? new Classes(settings, classed.size) : undefined;
  const unlisted = (user: string): number =>
    dealt ? dealt.all.indexOf(dealt.of(standInFor(user, classed.size))) : members.length;
  return { slotMs: settings.slotMs, kinds, groups, groupOf: (user) => classed.get(user) ?? unlisted(user) };
}

export const populationIn = (settings: Settings, world: World): Population =>
  populationOf(settings, world.userCount, classMembers(settings, world));
