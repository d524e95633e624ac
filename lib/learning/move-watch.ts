// Tells from the request history alone when demand has moved, and when plans should follow. Demand has moved
// when windows of requests keep fitting the earlier ones worse than usual (fit.ts). statistics.ts then fades
// the past, and plans follow at doubling intervals while the new demand becomes known.
import { LEARNING_LIMITS } from '../limits.js';
import type { World } from '../model/world/types.js';
import { hashText } from '../numeric/random.js';
import { sum } from '../numeric/sum.js';
import { getUsedTo, hasDropped, noFit, verdictOn, type Fits, type UsualFit } from './fit.js';

/** A window lasts until it has both. */
const WINDOW = { requests: 1000, steps: 20 };
/** Each user's sample, and the most of its requests that one window takes. */
const SAMPLE_SIZE = 128;
/** The fit must stay low for this many windows in a row. */
const LOW_WINDOWS = 2;
/** A content draws a crowd if its share of a window is this many times its usual one, and this much more. */
const CROWD = { times: 2, share: 0.02 };
/** The windows after a move at whose end a plan is due. */
const PLANNED_WINDOWS = [1, 2, 4, 8, 16, 32, 64, 128, 256];
/** A sample drawn from the scenario's model names only its likeliest contents, and has this for the others. */
const [MODELLED_CONTENTS, OTHER] = [256, 0];

/** Contents are held as hashes of their ids. */
export interface WatchedUser {
  /** Its latest requests before this window, oldest first. */
  sample: number[];
  recent: number[];
  usual: UsualFit;
  idleWindows: number;
}

export interface Move {
  /** The size of the window that showed it. */
  requests: number;
  /** The users whose requests fit as they did. */
  kept: string[];
  /** For each whose requests clearly do not, how often it requested a content in that window. */
  changed: Map<string, (content: string) => number>;
}

const keyOf = (content: string): number => hashText(content) >>> 0;

function sharesOf(samples: number[][]): { size: number; of(content: number): number } {
  const counts = new Map<number, number>();
  for (const sample of samples) for (const key of sample) counts.set(key, (counts.get(key) ?? 0) + 1);
  const size = sum(samples, ({ length }) => length);
  return { size, of: (content) => (counts.get(content) ?? 0) / (size || 1) };
}

function fitsTo(shares: ReturnType<typeof sharesOf>, requests: number[], usual: UsualFit): Fits {
  return { usual, fits: shares.size > 0 ? requests.map(shares.of) : [], sampleSize: shares.size };
}

/** Compares each window of requests with those before it: each user's with its own, and everyone's together. */
export class MoveWatch {
  readonly users = new Map<string, WatchedUser>();
  everyone = noFit();
  windowRequests = 0;
  windowStartSlots = 0;
  lowWindows = 0;
  /** On the learner's clock. -1 if demand has never moved. */
  movedAtSlots = -1;
  windowsSinceMove = 0;
  /** The slot of the history in which a plan last fell due, or -1. */
  dueSlot = -1;

  constructor(
    /** The slots in which a user makes one request. */
    private readonly stepSlots: number,
    /** Given while plans rest on its model, so that a model that is wrong from the start is seen to be. */
    public modelled?: World,
    /** The share of requests that follow the model's tastes. */
    private readonly modelledShare = 1,
  ) {}

  add(userId: string, content: string): void {
    this.windowRequests++;
    let user = this.users.get(userId);
    if (!user && this.users.size < LEARNING_LIMITS.watchedUsers)
      this.users.set(userId, (user = { ...this.expectedOf(userId), recent: [], idleWindows: 0 }));
    if (user && user.recent.length < SAMPLE_SIZE) user.recent.push(keyOf(content));
  }

  /** Call it before a slot's requests. Returns the move that it has just found, if any. */
  pass(nowSlots: number, slot: number): Move | undefined {
    // Slots are being counted from 0 again.
    if (slot < this.dueSlot - WINDOW.steps) this.dueSlot = -1;
    if (
      this.windowRequests < WINDOW.requests ||
      nowSlots - this.windowStartSlots < WINDOW.steps * this.stepSlots
    )
      return undefined;
    const own = this.judgeWindow();
    const move = this.lowWindows === LOW_WINDOWS ? this.moveShownBy(own) : undefined;
    if (move) this.startAfresh(nowSlots);
    else if (this.movedAtSlots >= 0 && PLANNED_WINDOWS.includes(++this.windowsSinceMove)) this.dueSlot = slot;
    this.openWindow(nowSlots);
    return move;
  }

  /** Returns each user's own fits. */
  private judgeWindow(): Fits[] {
    const users = [...this.users.values()];
    const before = sharesOf(users.map(({ sample }) => sample));
    const now = sharesOf(users.map(({ recent }) => recent));
    // Cells take in a crowd's content by themselves, and it says nothing of the rest of demand.
    const isOrdinary = (content: number): boolean =>
      before.size === 0 || now.of(content) <= CROWD.times * before.of(content) + CROWD.share;
    const ordinary = users.map(({ recent }) => recent.filter(isOrdinary));
    const own = users.map(({ sample, usual }, i) => fitsTo(sharesOf([sample]), ordinary[i], usual));
    const together = fitsTo(before, ordinary.flat(), this.everyone);
    // A few busy users with tastes of their own are no change in everyone's, so each user is one draw.
    together.draws = together.fits.length ** 2 / sum(ordinary, ({ length }) => length ** 2);
    this.lowWindows = hasDropped(own) || hasDropped([together]) ? this.lowWindows + 1 : 0;
    if (this.lowWindows > 0) return own;
    for (const fits of [...own, together]) getUsedTo(fits);
    users.forEach((user, i) => (user.sample = user.sample.concat(ordinary[i]).slice(-SAMPLE_SIZE)));
    return own;
  }

  private moveShownBy(own: Fits[]): Move {
    const move: Move = { requests: this.windowRequests, kept: [], changed: new Map() };
    [...this.users].forEach(([id, { recent }], i) => {
      const verdict = verdictOn(own[i]);
      if (verdict === 'kept') move.kept.push(id);
      if (verdict !== 'changed') return;
      const shares = sharesOf([recent]);
      move.changed.set(id, (content) => Math.round(shares.size * shares.of(keyOf(content))));
    });
    return move;
  }

  private startAfresh(nowSlots: number): void {
    for (const user of this.users.values()) Object.assign(user, { sample: user.recent, usual: noFit() });
    this.everyone = noFit();
    this.modelled = undefined;
    this.movedAtSlots = nowSlots;
    this.lowWindows = this.windowsSinceMove = 0;
  }

  /** Those who have been away longest leave room for newcomers. */
  private openWindow(nowSlots: number): void {
    for (const [id, user] of this.users) {
      // After a low window, the next is compared with the same samples.
      if (this.lowWindows === 0) user.idleWindows = user.recent.length > 0 ? 0 : user.idleWindows + 1;
      user.recent = [];
      if (user.sample.length === 0) this.users.delete(id);
    }
    const idle = [...this.users].filter(([, { idleWindows }]) => idleWindows > 0);
    idle.sort(([, a], [, b]) => b.idleWindows - a.idleWindows);
    const excess = Math.max(0, this.users.size - LEARNING_LIMITS.watchedUsers / 2);
    for (const [id] of idle.slice(0, excess)) this.users.delete(id);
    this.windowRequests = 0;
    this.windowStartSlots = nowSlots;
  }

  /** An even sample of the model's requests, and how well the model's own would fit it. */
  private expectedOf(userId: string): Pick<WatchedUser, 'sample' | 'usual'> {
    const user = this.modelled?.userIndex(userId) ?? -1;
    if (user < 0) return { sample: [], usual: noFit() };
    const { model } = this.modelled!;
    const { contents, probabilities } = model.favourites(user, MODELLED_CONTENTS);
    const sample = new Array<number>(SAMPLE_SIZE).fill(OTHER);
    const usual = { ...noFit(), requests: SAMPLE_SIZE };
    for (let i = 0, mass = 0, start = 0; i < contents.length; i++) {
      const probability = this.modelledShare * probabilities[i];
      mass += probability;
      const end = Math.min(SAMPLE_SIZE, Math.round(mass * SAMPLE_SIZE));
      if (end > start) sample.fill(keyOf(model.contentId(contents[i])), start, end);
      const fit = (end - start) / SAMPLE_SIZE;
      usual.mean += probability * fit;
      usual.meanSquare += probability * fit ** 2;
      start = end;
    }
    // Real requests push out the oldest first, which must not be the likeliest first. The stride is odd.
    return { sample: sample.map((_, i) => sample[(i * 79) % SAMPLE_SIZE]), usual };
  }
}
