import { hash32, uniform } from '../../numeric/random.js';
import { episodeSeedOf, type ModelSettings } from '../settings.js';
import { latest, type EventKind, type KeyedEvent } from './events.js';
import type { LoggedRequest, Track } from './inputs.js';
import type { Names } from './names.js';
import { trackPath, walkingPath, type Path } from './paths.js';
import { Presence } from './presence.js';
import { stepOf } from './requests.js';
import { STREAM } from './streams.js';
import type { Propagation } from './propagation.js';
import type { UserLocation } from './types.js';

/** How many locations stand for a path in the model. */
const PATH_SAMPLES = 16;
const isMove: EventKind = ({ type, cellIndex }) =>
  type === 'move-users' || (type === 'flash-crowd' && cellIndex >= 0);

/** Where each user is. An event decides first, then the log, a track, a walk, and last a fixed location. */
export class Mobility {
  private readonly fixedLocations: (UserLocation | undefined)[];
  private readonly paths = new Map<number, Path | undefined>();
  /** Of the users who come and go. */
  private readonly presences = new Map<number, Presence>();
  /** Each user's last location in an area that an event or the log named. */
  private readonly lastInArea = new Map<number, { cell: number; key: number; location?: UserLocation }>();

  constructor(
    private readonly settings: ModelSettings,
    private readonly propagation: Propagation,
    private readonly cellCount: number,
    users: Names,
    tracks: readonly Track[],
  ) {
    this.fixedLocations = new Array<UserLocation | undefined>(users.count * settings.users.locations);
    const periodS = tracks.reduce((end, track) => Math.max(end, track.timeS.at(-1) ?? 0), 0);
    for (const track of tracks) {
      const user = users.index(track.user);
      if (user >= 0 && track.timeS.length > 0) this.paths.set(user, trackPath(track, periodS));
      // A testbed's users come and go by themselves.
      if (user >= 0 && track.tripsS && periodS > 0 && !settings.testbed)
        this.presences.set(user, new Presence(track.tripsS, periodS, settings.slotMs / 1000));
    }
  }

  isPresent(user: number, slot: number): boolean {
    if (this.presences.size === 0) return true;
    return this.presences.get(user)?.includes((slot * this.settings.slotMs) / 1000) ?? true;
  }

  presentShare(user: number): number {
    return this.presences.get(user)?.share() ?? 1;
  }

  locate(user: number, slot: number, events: readonly KeyedEvent[], request?: LoggedRequest): UserLocation {
    const { slotMs } = this.settings;
    const location =
      this.gathered(user, events) ??
      (request && this.logged(user, request)) ??
      this.onPath(user, (slot * slotMs) / 1000);
    return location ?? this.fixedAt(user, this.fixedIndex(user, slot));
  }

  /** Which of its fixed locations the user is at, if nothing else decides. */
  fixedIndex(user: number, slot: number): number {
    const { seed, slotMs, users } = this.settings;
    // Each stay has a phase of its own, or everyone would move at once.
    const step = users.staySeconds
      ? Math.floor((slot * slotMs) / (1000 * users.staySeconds) + uniform(seed, STREAM.stayPhase, user))
      : stepOf(this.settings, slot);
    const draw = uniform(episodeSeedOf(this.settings), STREAM.location, user, step);
    return Math.floor(draw * this.fixedCount(user));
  }

  fixedCount(user: number): number {
    return this.propagation.locationCount(user);
  }

  get mostFixed(): number {
    return this.settings.users.locations;
  }

  /** A quick test of a fixed location, which is false only if that hears none of the cells. */
  mayHear(cells: readonly number[]): (user: number, index: number) => boolean {
    return this.propagation.mayHear?.(cells) ?? (() => true);
  }

  logged(user: number, { cell, xM, yM }: LoggedRequest): UserLocation | undefined {
    if (xM !== undefined && yM !== undefined) {
      const key = hash32(0, STREAM.positionKey, Math.round(xM), Math.round(yM));
      const location = this.propagation.at(user, { xM, yM, fromKey: key, toKey: key, blend: 0 });
      if (location) return location;
    }
    return cell === undefined ? undefined : this.inArea(user, cell, hash32(1, STREAM.positionKey, cell));
  }

  /** Equally likely locations, events and the log aside. */
  usual(user: number): UserLocation[] {
    const path = this.path(user);
    if (!path) return this.fixed(user);
    const samples = Array.from({ length: PATH_SAMPLES }, (_, sample) => {
      const share = (sample + 0.5) / PATH_SAMPLES;
      return this.onPath(user, this.presences.get(user)?.timeAt(share) ?? share * path.periodS);
    });
    return samples.every((location) => location !== undefined) ? samples : this.fixed(user);
  }

  fixed(user: number): UserLocation[] {
    return Array.from({ length: this.fixedCount(user) }, (_, i) => this.fixedAt(user, i));
  }

  /** Whether, the log aside, every user is at one of its fixed locations. */
  allFixed(events: readonly KeyedEvent[]): boolean {
    return this.paths.size === 0 && this.settings.users.walkMps === undefined && !events.some(isMove);
  }

  fixedAt(user: number, index: number): UserLocation {
    const at = user * this.mostFixed + index;
    return (this.fixedLocations[at] ??= this.propagation.location(user, index));
  }

  private gathered(user: number, events: readonly KeyedEvent[]): UserLocation | undefined {
    const event = latest(events, isMove, user);
    if (!event) return undefined;
    const cell =
      event.cellIndex >= 0 ? event.cellIndex : hash32(event.key, STREAM.areas, user) % this.cellCount;
    return this.inArea(user, cell, event.key);
  }

  private inArea(user: number, cell: number, key: number): UserLocation | undefined {
    const last = this.lastInArea.get(user);
    if (last?.cell === cell && last.key === key) return last.location;
    const location = this.propagation.near(user, cell, key);
    this.lastInArea.set(user, { cell, key, location });
    return location;
  }

  private onPath(user: number, timeS: number): UserLocation | undefined {
    const path = this.path(user);
    return path && this.propagation.at(user, path.at(timeS));
  }

  private path(user: number): Path | undefined {
    const { walkMps } = this.settings.users;
    if (walkMps !== undefined && !this.paths.has(user)) {
      const startShare = uniform(this.settings.seed, STREAM.walkStart, user);
      this.paths.set(user, walkingPath(this.fixed(user), walkMps, startShare));
    }
    return this.paths.size > 0 ? this.paths.get(user) : undefined;
  }
}
