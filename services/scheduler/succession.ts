import { CONTROLLER } from '../../lib/controller/policy.js';
import { assert } from '../../lib/errors.js';
import { LIMITS, TIMING } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer } from '../../lib/runtime/clock.js';
import { throttled } from '../../lib/runtime/log.js';
import type { Fence } from '../../lib/runtime/store/store.js';
import type { Bookmarks } from './bookmarks.js';
import type { StartGate } from './start-gate.js';
import { ZoneLeader, type LeaderParts } from './zone-leader.js';

/** How long a new leader listens for the agents' slot numbers. */
const SURVEY_MS = 100;

/** Follows where the zone has got to, so that a new leader opens the right slot with the right overrides. */
export class Succession {
  leader?: ZoneLeader;
  private fence?: Fence;
  /** The highest slot known to have been opened, and when we learnt of it. */
  private latest?: { slot: number; atMs: number };
  private overridesKnown = false;
  private agentsHeldMs = -Infinity;
  private readonly startTimer: Timer;

  constructor(
    private readonly parts: LeaderParts,
    private readonly gate: StartGate,
    private readonly bookmarks: Bookmarks,
  ) {
    this.startTimer = new Timer(parts.context.clock);
  }

  /** `started` is called once the first slot is open. */
  lead(fence: Fence, started: () => void): ZoneLeader {
    const { context, messenger, overrides } = this.parts;
    const { clock, log } = context;
    assert(!this.leader, 'one spell as the leader ends before the next begins');
    const leader = (this.leader = new ZoneLeader(this.parts, fence.epoch));
    this.fence = fence;
    messenger.send('survey', 'all', {});
    const logWait = throttled((fields, message) => log.info(fields, message), clock);
    let readMs = -Infinity;
    const tryStart = async (): Promise<void> => {
      // A large network waits here for minutes, and has no CPU to spare.
      if (this.latest || this.gate.open || clock.nowMs() - readMs >= TIMING.resendMs) {
        readMs = clock.nowMs();
        await this.readBookmark();
      }
      if (this.leader !== leader) return;
      const controller = overrides.policy === CONTROLLER && this.parts.controller?.state === 'starting';
      if (!this.latest && (controller || !this.gate.open)) {
        logWait({ ...this.gate.waitingFor(), controller }, 'waiting to open the first slot');
        return this.startTimer.set(SURVEY_MS / 2, () => void tryStart());
      }
      this.open(leader);
      started();
    };
    this.startTimer.set(this.overridesKnown ? 0 : SURVEY_MS, () => void tryStart());
    return leader;
  }

  standBy(): void {
    if (this.leader?.started) this.sawSlot(this.leader.nextSlot - 1);
    this.startTimer.clear();
    this.leader?.close();
    this.leader = this.fence = undefined;
  }

  /** Another scheduler leads the zone. */
  follow(slot: wire.Slot): void {
    this.sawSlot(slot.slot);
    this.parts.overrides.follow(slot);
    this.overridesKnown = true;
  }

  onAgent({ name, slot }: wire.Presence): void {
    if (slot === null) return;
    // One agent cannot carry a running network off; it takes up our count instead.
    if (this.leader?.started && slot > this.leader.nextSlot + LIMITS.slotJump)
      return this.parts.messenger.drop('absurd', 'presence', name, 'its slot is far ahead');
    this.sawSlot(slot);
  }

  /** A run that waits for all its parts has no use for fallback before its first slot. */
  holdAgents(): void {
    const nowMs = this.parts.context.clock.nowMs();
    if (!this.gate.waitsForAll || this.leader?.nextSlot !== 0) return;
    if (nowMs - this.agentsHeldMs < TIMING.startingNoticeMs) return;
    this.agentsHeldMs = nowMs;
    this.parts.messenger.send('survey', 'all', { starting: true });
  }

  async writeBookmark(stopped = false): Promise<void> {
    const { policy, events } = this.parts.overrides;
    if (!this.fence || !this.leader?.nextSlot) return;
    await this.bookmarks.write(this.fence, { slot: this.leader.nextSlot - 1, policy, events, stopped });
  }

  private open(leader: ZoneLeader): void {
    const { context, lapses, options, planFaults, settings } = this.parts;
    this.overridesKnown = true;
    // Nothing before slot 0 changes a run.
    lapses.take();
    if (this.latest) {
      // The last leader has counted them.
      planFaults.take();
      lapses.note('another scheduler took over');
      // By the clock, agents have gone on counting slots in fallback.
      const elapsedSlots = options.lockstep
        ? 0
        : (context.clock.nowMs() - this.latest.atMs) / settings.slotMs;
      leader.skipTo(this.latest.slot + Math.max(1, Math.floor(elapsedSlots)));
    }
    leader.start();
  }

  private sawSlot(slot: number): void {
    this.leader?.skipTo(slot + 1);
    if (slot > (this.latest?.slot ?? -1)) this.latest = { slot, atMs: this.parts.context.clock.nowMs() };
  }

  /** A standby has followed the slots. A leader that has not learns from the bookmark. */
  private async readBookmark(): Promise<void> {
    const mark = this.overridesKnown ? undefined : await this.bookmarks.read();
    if (!mark) return;
    if (!this.latest && mark.crashedAgoMs !== undefined)
      this.latest = { slot: mark.slot, atMs: this.parts.context.clock.nowMs() - mark.crashedAgoMs };
    // A network that starts from slot 0 starts from its scenario too.
    if (this.latest) this.parts.overrides.restore(mark.policy, mark.events);
  }
}
