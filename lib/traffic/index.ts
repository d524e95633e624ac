// The queues and players of every user whose traffic is finite. The same deliveries always give the same state.
import { isFiniteKind, type Need } from '../model/traffic.js';
import type { World } from '../model/world/types.js';
import { bufferMsOf } from './player.js';
import { addArrivals } from './queue.js';
import { waitingBytesOf, type Sent } from './transfer.js';
import { newUser, UserRules, type User, type UserExperience } from './user.js';

export type { Sent, UserExperience };

/** Plain data, so that it can be stored. */
export interface TrafficState {
  /** The open slot. Its arrivals are in. */
  slot: number;
  users: User[];
}

export interface Pending {
  user: string;
  content: string;
  requestId: string;
  begins?: boolean;
  need: Need;
}

export class Traffic {
  readonly state: TrafficState;
  private readonly rules: UserRules;

  /** From a stored state, or with nothing waiting before this slot. */
  constructor(
    private readonly world: World,
    private readonly slotMs: number,
    from: TrafficState | number = 0,
  ) {
    this.rules = new UserRules(world, slotMs);
    this.state = typeof from === 'number' ? { slot: from - 1, users: [] } : from;
    if (typeof from !== 'number') return;
    for (let index = 0; index < world.userCount; index++)
      if (isFiniteKind(world.classOf(index).traffic)) this.state.users.push(newUser(index, from));
    this.open(from);
  }

  /** What waits in the open slot, by the world's index of its user. */
  waiting(): Map<number, Pending> {
    const waiting = new Map<number, Pending>();
    for (const { index, transfer, begins, viewer, cell } of this.state.users) {
      const waitingBytes = waitingBytesOf(transfer);
      if (!transfer || waitingBytes === 0 || !this.world.isPresent(index, this.state.slot)) continue;
      const { weight, maxRateMbps } = this.world.classOf(index);
      const need = {
        waitingBytes,
        weight: weight === 1 ? undefined : weight,
        maxMbps: maxRateMbps,
        bufferMs: viewer && bufferMsOf(viewer.player),
        servingCell: cell,
      };
      waiting.set(index, {
        user: this.world.userId(index),
        content: transfer.content,
        requestId: transfer.id,
        begins,
        need,
      });
    }
    return waiting;
  }

  /** Ends the open slot, and any others before `nextSlot`, with what the cells sent each user in them. */
  step(sent: ReadonlyMap<string, Sent>, nextSlot: number): UserExperience[] {
    const { world, rules, slotMs } = this;
    const { slot, users } = this.state;
    const span = { slot, fromMs: slot * slotMs, toMs: nextSlot * slotMs };
    const experiences = users.flatMap(
      (user) => rules.pass(user, span, sent.get(world.userId(user.index))) ?? [],
    );
    this.open(nextSlot);
    return experiences;
  }

  private open(slot: number): void {
    const { world, state } = this;
    for (const user of state.users) {
      for (let at = state.slot + 1; at <= slot; at++) addArrivals(user.queue, world.arrivals, user.index, at);
      this.rules.ask(user, slot, slot * this.slotMs);
    }
    state.slot = slot;
  }
}
