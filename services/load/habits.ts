// What each kind of user asks the testbed for.
import { randomUUID } from 'node:crypto';
import { toCmcdQuery } from '@svta/cml-cmcd';
import { BYTES_PER_MBPS_MS, titleMs, type VideoTraffic } from '../../lib/model/traffic.js';
import { sum } from '../../lib/numeric/sum.js';
import type { Emulated } from '../../lib/scenario/for-load.js';
import { bufferMsOf, surplusMsOf } from '../../lib/traffic/player.js';
import { addArrivals } from '../../lib/traffic/queue.js';
import type { Sent } from '../../lib/traffic/transfer.js';
import { newUser, UserRules, type Span, type User, type UserExperience } from '../../lib/traffic/user.js';
import type { Wish } from './fetcher.js';

export interface Habit {
  /** Called for each slot in turn. */
  open(slot: number): void;
  /** What it wants now, which may be what it wanted before. */
  wish(slot: number, nowMs: number): Wish | undefined;
  pass(span: Span, sent?: Sent): UserExperience | undefined;
  /** How soon it will want more, if that does not wait for a slot or a byte. */
  restMs?(): number | undefined;
}

/** One download after another, while the scenario has it request. */
class Saturated implements Habit {
  private downloads = 0;
  private current?: Wish;

  constructor(
    private readonly scenario: Emulated,
    private readonly user: number,
    private readonly requestingIn: (slot: number) => Set<number>,
  ) {}

  open(slot: number): void {
    if (!this.requestingIn(slot).has(this.user)) this.current = undefined;
  }

  wish(slot: number): Wish | undefined {
    if (this.current || !this.requestingIn(slot).has(this.user)) return this.current;
    const { world, settings } = this.scenario;
    const content = world.contentOf(this.user, slot);
    const bytes = Math.max(1, Math.floor(world.loggedBytes(content) || settings.demand.contentBytes));
    return (this.current = { id: `${this.downloads++}`, content, start: 0, bytes });
  }

  pass(_span: Span, sent?: Sent): undefined {
    if (sent?.lastByteMs !== undefined) this.current = undefined;
  }
}

class Downloader implements Habit {
  protected readonly user: User;
  private readonly rules: UserRules;

  constructor(
    protected readonly scenario: Emulated,
    index: number,
  ) {
    this.user = newUser(index, 0);
    this.rules = new UserRules(scenario.world, scenario.settings.slotMs);
  }

  open(slot: number): void {
    addArrivals(this.user.queue, this.scenario.world.arrivals, this.user.index, slot);
  }

  wish(slot: number, nowMs: number): Wish | undefined {
    this.rules.ask(this.user, slot, nowMs);
    const { transfer } = this.user;
    return transfer && { id: transfer.id, content: transfer.content, start: 0, bytes: transfer.bytes };
  }

  pass(span: Span, sent?: Sent): UserExperience | undefined {
    return this.rules.pass(this.user, span, sent);
  }
}

/** A title is one file, with each bitrate whole after the one below. */
class Viewer extends Downloader {
  private readonly session = randomUUID();
  /** Since its last request. */
  private starved = false;

  constructor(
    scenario: Emulated,
    index: number,
    private readonly video: VideoTraffic,
  ) {
    super(scenario, index);
  }

  override wish(slot: number, nowMs: number): Wish | undefined {
    const wish = super.wish(slot, nowMs);
    if (!wish) return undefined;
    const { player, title, segment } = this.user.viewer!;
    const lengthMs = titleMs(this.video, this.scenario.world.loggedBytes(title));
    const lowerMbps = sum(this.video.ladderMbps, (mbps) => mbps < segment!.mbps && mbps);
    const start =
      (lowerMbps * lengthMs + segment!.mbps * (lengthMs - player.unfetchedMs)) * BYTES_PER_MBPS_MS;
    return { ...wish, start: Math.round(start), query: () => this.cmcd() };
  }

  override pass(span: Span, sent?: Sent): UserExperience | undefined {
    const experience = super.pass(span, sent);
    const viewing = experience?.viewing;
    this.starved ||= !!viewing && viewing.stalledMs > 0 && viewing.startupMs === undefined;
    return experience;
  }

  restMs(): number | undefined {
    const { viewer, transfer } = this.user;
    const surplusMs = viewer && !transfer ? surplusMsOf(this.video, viewer.player) : 0;
    return surplusMs > 0 ? surplusMs : undefined;
  }

  private cmcd(): string {
    const { player, segment } = this.user.viewer!;
    const [bl, bs, su] = [bufferMsOf(player), this.starved, player.startupMs !== undefined];
    this.starved = false;
    return toCmcdQuery(
      { bl: [bl], bs, su, br: [1000 * segment!.mbps], d: segment!.ms, ot: 'av', sid: this.session },
      { version: 1 },
    );
  }
}

/** Each user's, in the world's order. */
export function habitsOf(scenario: Emulated): Habit[] {
  const { world } = scenario;
  // Users' slots are staggered, so two are open at a time.
  const known: { slot: number; users: Set<number> }[] = [];
  const requestingIn = (slot: number): Set<number> => {
    if (known[slot % 2]?.slot !== slot)
      known[slot % 2] = { slot, users: new Set(world.requestingUsers(slot)) };
    return known[slot % 2].users;
  };
  return Array.from({ length: world.userCount }, (_, user) => {
    const { traffic } = world.classOf(user);
    if (traffic.kind === 'saturated') return new Saturated(scenario, user, requestingIn);
    return traffic.kind === 'video' ? new Viewer(scenario, user, traffic) : new Downloader(scenario, user);
  });
}
