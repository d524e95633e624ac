// Who a run's users are: their traffic, and the groups in which they are counted.
import { classesOf } from '../model/traffic.js';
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
}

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
    return { name, users: length, minRateMbps, kind: traffic.kind };
  });
  const classed = new Map<string, number>();
  members.forEach((ids, group) => ids.forEach((id) => classed.set(id, group)));
  // A testbed has real users, and none of the scenario's.
  const others = settings.testbed ? 0 : users - classed.size;
  groups.push({ name: '', users: others, minRateMbps: settings.users.minRateMbps, kind: kinds[0] });
  return { slotMs: settings.slotMs, kinds, groups, groupOf: (user) => classed.get(user) ?? members.length };
}

export const populationIn = (settings: Settings, world: World): Population =>
  populationOf(settings, world.userCount, classMembers(settings, world));
