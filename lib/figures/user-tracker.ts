// Follows each user from slot to slot. It numbers them, so that totals need look no name up again.
import { LIMITS } from '../limits.js';
import { sum } from '../numeric/sum.js';
import type { wire } from '../protocol/messages.js';
import type { Population } from './population.js';
import { deliveriesOf, fallbackLast, type SlotRecord } from './record.js';
import { addEnded, addLost, addOpen, noWaits, Responses, type Waits } from './waits.js';

/** One slot of one group's users, who go by their numbers within the group. */
export interface Usage {
  /** Those with a request, and what each received. */
  requesters: number[];
  mbps: number[];
  viewers: number[];
  viewings: wire.Viewing[];
  /** The files that were finished. */
  files: wire.FileProgress[];
  handovers: number;
  userMinutes: number;
  /** What ended in the slot, finished or not. */
  ended: Waits;
  /** What was not over at its end. Absent if nothing was heard of that. */
  open?: Waits;
}

interface User {
  group: number;
  number: number;
  /** The cell that last served it. */
  cell?: string;
  /** When it last had a request, and its place among that slot's requesters. */
  turn: number;
  place: number;
}

export class UserTracker {
  private readonly users = new Map<string, User>();
  private readonly sizes: number[];
  private readonly responses = new Responses();
  private experienced = new Map<string, wire.UserExperience>();
  /** A testbed's players that were last heard to wait for their first frame. */
  private starting: wire.UserExperience[] = [];
  private turn = 0;

  constructor(readonly population: Population) {
    this.sizes = population.groups.map(() => 0);
  }

  /**
   * Slots must come in order. `idle` users had a grant but no request. It gives a usage for each group, and
   * whether two deliveries may name one user. They seldom do, and then nobody need be looked up again.
   */
  next(record: SlotRecord, idle: ReadonlySet<string>): { usages: Usage[]; mayRepeat: boolean } {
    const { groups, slotMs } = this.population;
    const usages = groups.map((): Usage => {
      const lists = { requesters: [], mbps: [], viewers: [], viewings: [], files: [] };
      return { ...lists, handovers: 0, userMinutes: 0, ended: noWaits() };
    });
    this.turn++;
    const mayRepeat = this.addRequests(usages, record, idle);
    for (const experience of record.experiences ?? []) this.addExperience(usages, experience);
    for (const playback of record.playbacks ?? []) this.addPlayback(usages, playback);
    if (record.atEntry || record.playbacks || record.outcomes.some(({ traffic }) => traffic))
      this.addTestbed(usages, record);
    // An overload stretches slots.
    const minutes = Math.max(slotMs, ...record.openings.map((opening) => opening.slotMs)) / 60_000;
    usages.forEach((usage, group) => {
      // A testbed has real users, however many were dealt into a class.
      const listed = groups[group].kind === 'testbed' ? 0 : groups[group].users;
      usage.userMinutes = minutes * Math.max(listed, this.sizes[group]);
    });
    return { usages, mayRepeat };
  }

  private addRequests(usages: Usage[], record: SlotRecord, idle: ReadonlySet<string>): boolean {
    const add = (id: string, mbps = 0, cell?: string): void => {
      const user = idle.size > 0 && idle.has(id) ? undefined : this.user(id);
      if (!user) return;
      const usage = usages[user.group];
      if (user.turn !== this.turn) {
        user.turn = this.turn;
        user.place = usage.requesters.push(user.number) - 1;
        usage.mbps.push(0);
      }
      // Of two cells that served it, the first counts.
      if (!(mbps > 0) || usage.mbps[user.place] > 0) return;
      usage.mbps[user.place] = mbps;
      if (user.cell !== undefined && user.cell !== cell) usage.handovers++;
      user.cell = cell;
    };
    let deliveries = 0;
    for (const outcome of fallbackLast(record))
      for (const { user, mbps } of deliveriesOf(outcome)) {
        add(user, mbps, outcome.cell);
        deliveries++;
      }
    const mayRepeat = deliveries > sum(usages, ({ requesters }) => requesters.length);
    for (const user of record.ungranted ?? []) add(user);
    return mayRepeat;
  }

  private addExperience(usages: Usage[], { users }: wire.Experience): void {
    const now = new Map(users.map((experience) => [experience.user, experience]));
    for (const [id, before] of this.experienced)
      addLost(usages[this.population.groupOf(id)].ended, before, now.get(id));
    this.experienced = now;
    for (const usage of usages) usage.open = noWaits();
    for (const experience of users) {
      const usage = this.addUser(usages, experience);
      if (usage) addOpen(usage.open!, experience);
    }
  }

  /** Adds all but what is still open. Returns the user's group's usage, if the user is followed. */
  private addUser(usages: Usage[], experience: wire.UserExperience): Usage | undefined {
    const user = this.user(experience.user);
    if (!user) return undefined;
    const usage = usages[user.group];
    addEnded(usage.ended, experience);
    if (experience.file?.finished) usage.files.push(experience.file);
    if (experience.viewing) {
      usage.viewers.push(user.number);
      usage.viewings.push(experience.viewing);
    }
    return usage;
  }

  /** The provider says itself when a player gives up, so only a new provider loses a wait. */
  private addPlayback(usages: Usage[], { users, afresh }: wire.Experience): void {
    for (const before of afresh ? this.starting : [])
      addLost(usages[this.population.groupOf(before.user)].ended, before);
    for (const experience of users) this.addUser(usages, experience);
    this.starting = users.filter(({ viewing }) => viewing?.starting);
  }

  private addTestbed(usages: Usage[], record: SlotRecord): void {
    const usageOf = ({ user }: { user: string }): Usage => usages[this.population.groupOf(user)];
    const { ended, open } = this.responses.next(record);
    for (const usage of usages) usage.open = noWaits();
    for (const download of ended) usageOf(download).ended.downloads.push(download);
    for (const download of open) usageOf(download).open!.downloads.push(download);
    for (const experience of this.starting) addOpen(usageOf(experience).open!, experience);
  }

  /** A testbed's clients name themselves, so there is a limit to how many are followed. */
  private user(id: string): User | undefined {
    let user = this.users.get(id);
    if (user || this.users.size >= LIMITS.users) return user;
    const group = this.population.groupOf(id);
    this.users.set(id, (user = { group, number: this.sizes[group]++, cell: undefined, turn: 0, place: 0 }));
    return user;
  }
}
