import { hash32, permute, permuteFirst, uniform } from '../../numeric/random.js';
import { episodeSeedOf, type ModelSettings } from '../settings.js';
import { hasFiniteTraffic, isFiniteKind } from '../traffic.js';
import type { Classes } from './classes.js';
import { latest, type EventKind, type KeyedEvent } from './events.js';
import type { LoggedRequest, RequestLog } from './inputs.js';
import { IdTable, numberedNames, type Names } from './names.js';
import { CONTENT_NUMBERING } from './numbering.js';
import { STREAM } from './streams.js';
import { Trends } from './trends.js';
import type { UserModel } from './types.js';
import { Zipf } from './zipf.js';

export function slotsIn24Hours(settings: ModelSettings): number {
  return Math.round(86_400_000 / settings.slotMs);
}

export function stepOf(settings: ModelSettings, slot: number): number {
  return Math.floor(slot / settings.users.holdSlots);
}

/** Under downloads and video, a per-user replay makes one request in each stay. */
export function logStepSlots(settings: ModelSettings): number {
  const { demand, users, slotMs } = settings;
  const isPaced = demand.replay !== 'clock' && hasFiniteTraffic(settings);
  return isPaced && users.staySeconds ? (1000 * users.staySeconds) / slotMs : users.holdSlots;
}

const isCrowd: EventKind = ({ type }) => type === 'flash-crowd';
const isShift: EventKind = ({ type }) => type === 'shift-popularity';

/** Who requests what in each step: replayed from the log, or drawn from the trends and by Zipf's law. */
export class Requests {
  readonly contents: Names;
  private readonly zipf: Zipf;
  private readonly trends?: Trends;

  constructor(
    private readonly settings: ModelSettings,
    readonly log: RequestLog | undefined,
    private readonly classes: Classes,
  ) {
    this.contents = log
      ? new IdTable(log.contentIds)
      : numberedNames(CONTENT_NUMBERING, settings.demand.contents);
    const { zipf, trends } = settings.demand;
    this.zipf = new Zipf(this.contents.count, zipf);
    this.trends = trends && new Trends(episodeSeedOf(settings), trends, zipf);
  }

  get replaysLog(): boolean {
    return this.log !== undefined;
  }

  /** The request that says where the user is. A download or a title does so until the next. */
  logged(user: number, step: number): LoggedRequest | undefined {
    const arrivals = this.log?.arrivals;
    if (arrivals && isFiniteKind(this.classes.of(user).traffic))
      return arrivals.request(user, arrivals.madeBy(user, step) - 1);
    return this.log?.requestAt(user, step);
  }

  isInCrowd(user: number, events: readonly KeyedEvent[]): boolean {
    return latest(events, isCrowd, user) !== undefined;
  }

  isRequesting(user: number, step: number, events: readonly KeyedEvent[]): boolean {
    if (this.isInCrowd(user, events)) return true;
    const share = this.activeShare(step);
    if (share < 1 && uniform(episodeSeedOf(this.settings), STREAM.activity, user, step) >= share)
      return false;
    return !this.log || this.logged(user, step) !== undefined;
  }

  /** What a requesting user asks for. `draw` tells apart requests that the step does not. */
  content(
    user: number,
    step: number,
    events: readonly KeyedEvent[],
    draw = [step, 0],
    logged = this.logged(user, step),
  ): string {
    const { count, id } = this.contents;
    const crowd = latest(events, isCrowd, user);
    if (crowd) return crowd.content ?? id(crowd.key % count);
    const shift = latest(events, isShift, user);
    if (logged) return id(shift ? permute(logged.content, count, shift.key) : logged.content);
    const trend = this.trends?.content(user, step * this.settings.users.holdSlots, draw[1]);
    if (trend) return trend;
    const rank = this.zipf.rank(uniform(episodeSeedOf(this.settings), STREAM.rank, user, draw[0], draw[1]));
    return id(permute(rank, count, this.rankingKey(user, shift)));
  }

  favourites(user: number, most: number): ReturnType<UserModel['favourites']> {
    const { count } = this.contents;
    const contents = permuteFirst(Math.min(most, count), count, this.rankingKey(user));
    const probabilities = new Float32Array(contents.length);
    for (let rank = 0; rank < contents.length; rank++) probabilities[rank] = this.zipf.probability(rank);
    return { contents, probabilities };
  }

  private rankingKey(user: number, shift?: KeyedEvent): number {
    return hash32(this.settings.seed, STREAM.ranking, user, shift?.key) | 0;
  }

  activeShare(step: number): number {
    const { activity, holdSlots } = this.settings.users;
    if (!activity) return 1;
    const daySlots = activity.daySlots ?? this.settings.placement.everySlots ?? slotsIn24Hours(this.settings);
    return activity.profile[
      Math.floor((((step * holdSlots) % daySlots) * activity.profile.length) / daySlots)
    ];
  }
}
