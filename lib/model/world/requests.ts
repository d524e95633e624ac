import { hash32, permute, permuteFirst, uniform } from '../../numeric/random.js';
import { episodeSeedOf, type ModelSettings } from '../settings.js';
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

const isCrowd: EventKind = ({ type }) => type === 'flash-crowd';
const isShift: EventKind = ({ type }) => type === 'shift-popularity';

/** Who requests what in each step: replayed from the log, or drawn from the trends and by Zipf's law. */
export class Requests {
  readonly contents: Names;
  private readonly zipf: Zipf;
  private readonly trends?: Trends;

  constructor(
    private readonly settings: ModelSettings,
    private readonly log: RequestLog | undefined,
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

  logged(user: number, step: number): LoggedRequest | undefined {
    return this.log?.requestAt(user, step);
  }

  isRequesting(user: number, step: number, events: readonly KeyedEvent[]): boolean {
    if (latest(events, isCrowd, user)) return true;
    const share = this.activeShare(step);
    if (share < 1 && uniform(episodeSeedOf(this.settings), STREAM.activity, user, step) >= share)
      return false;
    return !this.log || this.logged(user, step) !== undefined;
  }

  /** What a requesting user asks for. `draw` tells apart requests that the step does not. */
  content(user: number, step: number, events: readonly KeyedEvent[], draw = [step, 0]): string {
    const { count, id } = this.contents;
    const crowd = latest(events, isCrowd, user);
    if (crowd) return crowd.content ?? id(crowd.key % count);
    const shift = latest(events, isShift, user);
    const logged = this.logged(user, step);
    if (logged) return id(shift ? permute(logged.content, count, shift.key) : logged.content);
    const trend = this.trends?.content(user, step * this.settings.users.holdSlots);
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
