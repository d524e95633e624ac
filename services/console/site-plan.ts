import type { SlotRecord } from '../../lib/figures/record.js';
import { withEmulatedRequests } from '../../lib/figures/unheard.js';
import { eventFollower } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Cell, World } from '../../lib/model/world/types.js';

/** Where a network's cells and users stand, which its messages do not say. */
export interface SitePlan {
  readonly cells: readonly Cell[];
  /** False once it has turned out to describe another network. */
  readonly matches?: boolean;
  positions(record: SlotRecord): (user: string) => { xM: number; yM: number } | undefined;
}

/** Reports compared with the scenario. One that agrees is enough: the rest may be real cells. */
const REPORTS_COMPARED = 8;

/** A scenario's world, believed only while the cells report what it predicts. */
export class ScenarioSitePlan implements SitePlan {
  matches?: boolean;
  private readonly followEvents: (events: wire.Event[]) => void;

  /** With `measured`, a driver measures the channel, so only the names can be compared. */
  constructor(
    private readonly world: World,
    private readonly measured = false,
    private readonly realUsers = false,
  ) {
    this.followEvents = eventFollower((events) => world.setInjectedEvents(events));
  }

  get cells(): readonly Cell[] {
    return this.matches === false ? [] : this.world.cells;
  }

  /**
   * The record, with the users that no cell heard counted in. While no cell hears anybody there is nothing to
   * compare, and `isVouchedFor` says whether the network's own word leaves this scenario standing.
   */
  complete(record: SlotRecord, isVouchedFor = (): boolean => false): SlotRecord {
    this.matches ??= this.compare(record);
    return (this.matches ?? isVouchedFor()) && !this.realUsers
      ? withEmulatedRequests(record, this.worldAt(record))
      : record;
  }

  positions(record: SlotRecord): ReturnType<SitePlan['positions']> {
    const world = this.worldAt(record);
    return (user) => {
      const index = this.userIndex(user);
      return index < 0 ? undefined : world.position(index, record.slot);
    };
  }

  /** A real user stands where the emulated one does whose signal it has. */
  private userIndex(user: string): number {
    const { world } = this;
    return this.realUsers && world.userCount > 0 ? world.emulatedUser(user) : world.userIndex(user);
  }

  private worldAt({ openings }: SlotRecord): World {
    if (openings.length > 0) this.followEvents(openings[0].events);
    return this.world;
  }

  private gainDb(user: string, cell: number, slot: number): number {
    const index = this.userIndex(user);
    const links = index < 0 ? undefined : this.world.measure(index, slot);
    return links?.gainDb[links.cells.indexOf(cell)] ?? NaN;
  }

  private compare(record: SlotRecord): boolean | undefined {
    const reports = record.reports.filter(({ users }) => users.length > 0).slice(0, REPORTS_COMPARED);
    if (reports.length === 0 || record.openings.length === 0) return undefined;
    const world = this.worldAt(record);
    return reports.some(({ cell, users }) => {
      const index = world.cellIndex(cell);
      if (index < 0) return false;
      if (this.measured) return this.realUsers || users.some(({ user }) => world.userIndex(user) >= 0);
      // Under finite traffic too, the scenario alone cannot say who has a request.
      const expected =
        this.realUsers || world.hasFiniteTraffic
          ? users.map(({ user }) => ({ user, gainDb: this.gainDb(user, index, record.slot) }))
          : world.heardBy(index, record.slot);
      const agrees = ({ user, gainDb }: wire.HeardUser, i: number): boolean =>
        user === expected[i].user && Math.abs(gainDb - expected[i].gainDb) < 1e-6;
      return users.length === expected.length && users.every(agrees);
    });
  }
}
