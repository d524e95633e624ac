// Tells lib/figures what the clients saw, in the form in which an emulated network would.
import { countSlot, type CountedSlot } from '../../lib/figures/counts.js';
import { populationIn, type Population } from '../../lib/figures/population.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { Totals } from '../../lib/figures/totals.js';
import type { ClassFigures } from '../../lib/figures/types.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import { BYTES_PER_MBPS_MS } from '../../lib/model/traffic.js';
import { wire } from '../../lib/protocol/messages.js';
import type { Emulated } from '../../lib/scenario/for-load.js';
import { isOfUsers, type FigureKey } from '../../lib/scenario/schema/figure-names.js';
import type { UserExperience } from '../../lib/traffic/user.js';
import type { UserSlot } from './client.js';

/** What a client can know. */
export type SeenFigures = Omit<ClassFigures, 'grantedGeomeanMbps'>;

export interface LoadFigures extends SeenFigures {
  slots: number;
  classes?: Record<string, SeenFigures>;
}

function seenOf(figures: object, users: number): SeenFigures {
  const seen = Object.entries(figures).filter(
    ([key]) => isOfUsers(key as FigureKey) && key !== 'grantedGeomeanMbps',
  );
  return { users, ...Object.fromEntries(seen) } as SeenFigures;
}

const onWire = ({ file, viewing, ...rest }: UserExperience): wire.UserExperience =>
  new wire.UserExperience({
    ...rest,
    file: file && new wire.FileProgress(file),
    viewing: viewing && new wire.Viewing(viewing),
  });

/** An Experience has one file for each user, so a slot in which several ended takes several. */
function experiencesOf(slot: number, users: UserSlot[]): wire.Experience[] {
  const rounds = users.reduce((most, { experiences }) => Math.max(most, experiences.length - 1), 1);
  return Array.from({ length: rounds }, (_, round) => {
    const told = users.flatMap(
      ({ experiences }) => experiences[Math.min(round, experiences.length - 1)] ?? [],
    );
    return new wire.Experience({ slot, users: told.map(onWire) });
  });
}

export class ClientFigures {
  private readonly population: Population;
  private readonly totals: Totals;
  private readonly tracker: UserTracker;
  /** By slot, until every user has told of it. */
  private readonly gathering = new Map<number, UserSlot[]>();

  constructor(private readonly scenario: Emulated) {
    this.population = populationIn(scenario.settings, scenario.world);
    this.totals = new Totals(this.population);
    this.tracker = new UserTracker(this.population);
  }

  /** Returns the slot once it is whole. */
  add(seen: UserSlot): CountedSlot | undefined {
    const users = this.gathering.get(seen.slot) ?? [];
    this.gathering.set(seen.slot, users);
    if (users.push(seen) < this.scenario.world.userCount) return undefined;
    this.gathering.delete(seen.slot);
    const counted = countSlot(this.recordOf(seen.slot, users), this.tracker);
    this.totals.add(counted.counts, counted.groups);
    return counted;
  }

  figures(): LoadFigures {
    const { slots, classes, ...all } = this.totals.figures();
    const byClass = Object.entries(classes ?? {}).map(([name, own]) => [name, seenOf(own, own.users)]);
    return {
      slots,
      ...seenOf(all, this.scenario.world.userCount),
      ...(classes && { classes: Object.fromEntries(byClass) }),
    };
  }

  private recordOf(slot: number, users: UserSlot[]): SlotRecord {
    const { groups, groupOf, slotMs } = this.population;
    const outcomes = new Map<string, wire.Outcome>();
    for (const { user, received } of users) {
      if (!received) continue;
      const { content, cell, bytes, hitBytes, complete } = received;
      const ofTransfer = groups[groupOf(user)].kind !== 'saturated' && { bytes, complete };
      const [mbps, hit] = [bytes / (slotMs * BYTES_PER_MBPS_MS), 2 * hitBytes > bytes];
      if (!outcomes.has(cell)) outcomes.set(cell, new wire.Outcome({ cell, slot, users: [] }));
      outcomes.get(cell)!.users.push(new wire.Delivery({ user, content, mbps, hit, ...ofTransfer }));
    }
    const requesting = users.filter(({ requesting, received }) => requesting || received);
    return {
      ...{
        slot,
        skippedSlots: 0,
        zoneCount: 0,
        openings: [],
        summaries: [],
        reports: [],
        grants: [],
        unheard: [],
      },
      requestingUsers: requesting.length,
      ungranted: requesting.map(({ user }) => user),
      outcomes: [...outcomes.values()],
      experiences: experiencesOf(slot, users),
    };
  }
}
