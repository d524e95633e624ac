// Follows the requests that carry CMCD from the entry to their end at a cell, and tells the network how they played.
import { TESTBED_LIMITS, TESTBED_TIMING, TIMING } from '../../../../lib/limits.js';
import type { wire } from '../../../../lib/protocol/messages.js';
import { Messenger } from '../../../../lib/protocol/messenger.js';
import type { Context } from '../../../../lib/protocol/service.js';
import { ANY } from '../../../../lib/protocol/subjects.js';
import { Timer } from '../../../../lib/runtime/clock.js';
import type { PlayerReport } from './player-report.js';
import { Viewer, type Ending } from './viewer.js';

/** One request, until the entry is done with it. Call one of these, once. */
export interface Followed {
  sentToCell(content: string): void;
  /** With no status, the client left. */
  answered(status?: number): void;
}

interface AtCell {
  content: string;
  sentMs: number;
  heardMs: number;
  end(atMs: number, ending: Ending, bytes?: number): void;
}

interface User {
  sessions: Map<string, Viewer>;
  atCells: Set<AtCell>;
}

/** A cell tells of a response's end in its next outcome, so playback is worked out this far behind the clock. */
const LAG_SLOTS = 2;

const failureOf = (status = 0): Ending => (status >= 500 || status === 429 ? 'refused' : 'dropped');

export class Viewers {
  private readonly messenger: Messenger;
  private readonly timer: Timer;
  private readonly users = new Map<string, User>();
  private events: { atMs: number; apply(): void }[] = [];
  private sessionCount = 0;
  private slot = 0;
  private started = false;
  /** How many viewers the last message had. */
  private toldCount?: number;

  constructor(
    private readonly context: Omit<Context, 'fail'>,
    private readonly options: { epoch: number; slotMs: number },
  ) {
    this.messenger = new Messenger(context);
    this.timer = new Timer(context.clock);
  }

  /** Undefined if there are too many sessions to follow another. */
  follow(name: string, report: PlayerReport): Followed | undefined {
    const { clock } = this.context;
    const askedMs = clock.nowMs();
    const user: User = this.users.get(name) ?? { sessions: new Map(), atCells: new Set() };
    const isNew = !user.sessions.has(report.session);
    if (isNew && this.sessionCount >= TESTBED_LIMITS.playerSessions) return undefined;
    const viewer = user.sessions.get(report.session) ?? new Viewer(askedMs);
    const replaced = isNew ? [...user.sessions.values()] : [];
    this.sessionCount += Number(isNew);
    this.users.set(name, user);
    user.sessions.set(report.session, viewer);
    this.start();
    this.at(askedMs, () => {
      for (const other of replaced) {
        other.advance(askedMs);
        other.replaced = true;
      }
      viewer.asked(report, askedMs);
    });
    const end: AtCell['end'] = (atMs, ending, bytes) => {
      const endedMs = Math.max(atMs, askedMs);
      this.at(endedMs, () => viewer.ended(report, endedMs, ending, bytes));
    };
    return {
      sentToCell: (content) =>
        user.atCells.add({ content, sentMs: clock.nowMs(), heardMs: clock.nowMs(), end }),
      answered: (status) => end(clock.nowMs(), failureOf(status)),
    };
  }

  close(): void {
    this.started = true;
    this.timer.clear();
    this.messenger.close();
  }

  /** A testbed with no such player does none of this work. */
  private start(): void {
    if (this.started) return;
    this.started = true;
    this.messenger.on('outcome', ANY, (outcome) => this.onOutcome(outcome));
    this.timer.repeat(this.options.slotMs, () => this.tick());
  }

  private at(atMs: number, apply: () => void): void {
    this.events.push({ atMs, apply });
  }

  private onOutcome({ slot, traffic }: wire.Outcome): void {
    const nowMs = this.context.clock.nowMs();
    this.slot = slot;
    for (const download of traffic?.downloads ?? []) {
      const { user, ageMs, transferMs, complete, status, bytes } = download;
      const request = this.requestOf(download, nowMs - ageMs - transferMs);
      if (!request) continue;
      this.users.get(user)!.atCells.delete(request);
      request.end(nowMs - ageMs, complete ? 'arrived' : failureOf(status), bytes);
    }
    for (const progress of traffic?.inProgress ?? []) {
      const request = this.requestOf(progress, nowMs - progress.transferMs);
      if (request) request.heardMs = nowMs;
    }
  }

  /** Ranges of one file have one name, so it is the one that was sent to a cell nearest to when this began there. */
  private requestOf({ user, content }: wire.Download | wire.Progress, beganMs: number): AtCell | undefined {
    const offMs = ({ sentMs }: AtCell): number => Math.abs(sentMs - beganMs);
    return [...(this.users.get(user)?.atCells ?? [])]
      .filter((request) => request.content === content)
      .sort((a, b) => offMs(a) - offMs(b))[0];
  }

  private tick(): void {
    const { epoch, slotMs } = this.options;
    const nowMs = this.context.clock.nowMs();
    const untilMs = nowMs - LAG_SLOTS * slotMs;
    this.dropUnheard(nowMs - Math.max(TESTBED_TIMING.lateRequestMs, TIMING.silentSlots * slotMs), untilMs);
    const due = this.events.filter(({ atMs }) => atMs <= untilMs).sort((a, b) => a.atMs - b.atMs);
    this.events = this.events.filter(({ atMs }) => atMs > untilMs);
    for (const { apply } of due) apply();
    const users = this.tell(untilMs);
    // An empty one says that nobody waits for a first frame any more.
    if (users.length === 0 && !this.toldCount) return;
    const afresh = this.toldCount === undefined;
    this.messenger.send('experience', 'all', { epoch, slot: this.slot, users, afresh });
    this.toldCount = users.length;
  }

  /** The client never came to the cell, or the cell has gone. */
  private dropUnheard(sinceMs: number, atMs: number): void {
    for (const { atCells } of this.users.values())
      for (const request of atCells)
        if (request.heardMs < sinceMs && atCells.delete(request)) request.end(atMs, 'dropped');
  }

  private tell(untilMs: number): wire.IUserExperience[] {
    const told: wire.IUserExperience[] = [];
    for (const [user, { sessions }] of this.users) {
      for (const [session, viewer] of sessions) {
        viewer.advance(untilMs);
        const viewing = viewer.tell();
        if (viewing) told.push({ user, viewing });
        if (viewer.hasLeft && sessions.delete(session)) this.sessionCount--;
      }
      if (sessions.size === 0) this.users.delete(user);
    }
    return told;
  }
}
