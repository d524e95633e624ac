// The queues and players of every user whose traffic is finite. The same deliveries always give the same state.
import { fileBytes, isFiniteKind, titleMs, type Need, type VideoTraffic } from '../model/traffic.js';
import type { World } from '../model/world/types.js';
import { addSegment, addTitle, bufferMsOf, hasRoom, isOver, newPlayer, nextSegment, play } from './player.js';
import type { Playback, Player, Segment } from './player.js';
import { addArrivals, takeNext, type Queue } from './queue.js';
import { newTransfer, receive, waitingBytesOf, type Sent, type Transfer } from './transfer.js';

export type { Sent };

interface User {
  index: number;
  queue: Queue;
  /** How many transfers and titles it has begun. */
  transfers: number;
  titles: number;
  transfer?: Transfer;
  /** A download or a title begins in the open slot. */
  begins?: boolean;
  /** The bytes that it has asked for since its last experience was told. */
  askedBytes: number;
  cell?: string;
  viewer?: { player: Player; title: string; segment?: Segment };
}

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

/** `UserExperience` in cellhaul.proto describes the fields. */
export interface UserExperience {
  user: string;
  content?: string;
  askedBytes: number;
  receivedBytes: number;
  waitingBytes: number;
  file?: Pick<Transfer, 'bytes' | 'receivedBytes' | 'hitBytes'> & { ageMs: number; finished: boolean };
  queuedFiles?: number;
  viewing?: Playback & { bufferMs: number; startupMs?: number; starting: boolean };
}

export class Traffic {
  readonly state: TrafficState;

  /** From a stored state, or with nothing waiting before this slot. */
  constructor(
    private readonly world: World,
    private readonly slotMs: number,
    from: TrafficState | number = 0,
  ) {
    this.state = typeof from === 'number' ? { slot: from - 1, users: [] } : from;
    if (typeof from !== 'number') return;
    for (let index = 0; index < world.userCount; index++) {
      if (!isFiniteKind(world.classOf(index).traffic)) continue;
      this.state.users.push({
        index,
        queue: { length: 0, slot: from, nth: 0 },
        transfers: 0,
        titles: 0,
        askedBytes: 0,
      });
    }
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
  step(sent: ReadonlyMap<string, readonly Sent[]>, nextSlot: number): UserExperience[] {
    const experiences = this.state.users.flatMap((user) => this.end(user, sent, nextSlot) ?? []);
    this.open(nextSlot);
    return experiences;
  }

  private end(
    user: User,
    sent: ReadonlyMap<string, readonly Sent[]>,
    nextSlot: number,
  ): UserExperience | undefined {
    const { index, transfer, viewer, askedBytes } = user;
    if (!transfer && !viewer) return undefined;
    const [fromMs, toMs] = [this.state.slot * this.slotMs, nextSlot * this.slotMs];
    const id = this.world.userId(index);
    const requested = waitingBytesOf(transfer) > 0 && this.world.isPresent(index, this.state.slot);
    const own = sent.get(id) ?? [];
    const receivedBytes = transfer ? receive(transfer, own, fromMs, toMs) : 0;
    const ended = transfer && (transfer.endMs ?? Infinity) <= toMs ? transfer : undefined;
    user.cell = own.at(-1)?.cell ?? user.cell;
    user.askedBytes = 0;
    if (ended) user.transfer = undefined;
    const common = {
      user: id,
      content: requested ? transfer!.content : undefined,
      askedBytes,
      receivedBytes,
      waitingBytes: waitingBytesOf(transfer),
    };
    if (viewer) return { ...common, viewing: this.watch(viewer, toMs - fromMs, ended) };
    const { bytes, hitBytes, askedMs } = transfer!;
    const ageMs = (ended?.endMs ?? toMs) - askedMs;
    const file = { bytes, receivedBytes: transfer!.receivedBytes, hitBytes, ageMs, finished: !!ended };
    return { ...common, file, queuedFiles: user.queue.length };
  }

  /** A segment can be played from the end of the slot that brought it. */
  private watch(
    { player, segment }: Required<User>['viewer'],
    elapsedMs: number,
    ended?: Transfer,
  ): UserExperience['viewing'] {
    const playback = play(player, elapsedMs);
    const { startupMs } = player;
    if (ended) {
      const fetchMs = ended.endMs! - ended.askedMs;
      // One that came within a slot shows only a least speed, at which a long slot would keep the bitrate down.
      addSegment(player, segment!, ended.lastBytes === ended.bytes ? fetchMs - this.slotMs / 2 : fetchMs);
    }
    return { ...playback, bufferMs: bufferMsOf(player), startupMs, starting: player.startupMs !== undefined };
  }

  private open(slot: number): void {
    const { world, state } = this;
    for (const user of state.users) {
      for (let at = state.slot + 1; at <= slot; at++) addArrivals(user.queue, world.arrivals, user.index, at);
      user.begins = undefined;
      const { traffic } = world.classOf(user.index);
      if (traffic.kind === 'video') this.askForVideo(user, traffic, slot);
      if (traffic.kind !== 'downloads' || user.transfer) continue;
      const next = takeNext(user.queue, world.arrivals, user.index, slot);
      if (!next) continue;
      this.ask(user, next.content, fileBytes(traffic, world.loggedBytes(next.content)), next.slot);
      user.begins = true;
    }
    state.slot = slot;
  }

  private askForVideo(user: User, video: VideoTraffic, slot: number): void {
    const { world } = this;
    // A viewer who leaves stops watching.
    if (!world.isPresent(user.index, slot)) return void (user.viewer = user.transfer = undefined);
    if (user.transfer) return;
    const player = user.viewer && !isOver(user.viewer.player) ? user.viewer.player : newPlayer();
    if (player.unfetchedMs === 0 && hasRoom(video, player)) {
      const title =
        takeNext(user.queue, world.arrivals, user.index, slot)?.content ??
        world.arrivals.title(user.index, slot, user.titles);
      if (title !== undefined) {
        addTitle(player, titleMs(video, world.loggedBytes(title)));
        [user.viewer, user.begins] = [{ player, title }, true];
        user.titles++;
      }
    }
    if (isOver(player)) return void (user.viewer = undefined);
    const segment = (user.viewer!.segment = nextSegment(video, player));
    if (segment) this.ask(user, user.viewer!.title, segment.bytes, slot);
  }

  private ask(user: User, content: string, bytes: number, slot: number): void {
    user.transfer = newTransfer(`${user.transfers++}`, content, bytes, slot * this.slotMs);
    user.askedBytes += bytes;
  }
}
