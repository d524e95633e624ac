// What one user asks for, and what becomes of it. Emulation applies these rules slot by slot, and real clients as bytes come.
import { fileBytes, titleMs, type VideoTraffic } from '../model/traffic.js';
import type { World } from '../model/world/types.js';
import { addSegment, addTitle, bufferMsOf, hasRoom, isOver, newPlayer, nextSegment, play } from './player.js';
import type { Playback, Player, Segment } from './player.js';
import { takeNext, type Queue } from './queue.js';
import { newTransfer, receive, waitingBytesOf, type Sent, type Transfer } from './transfer.js';

/** Plain data, so that it can be stored. */
export interface User {
  index: number;
  queue: Queue;
  /** How many transfers and titles it has begun. */
  transfers: number;
  titles: number;
  transfer?: Transfer;
  /** A download or a title began when it last asked. */
  begins?: boolean;
  /** The bytes that it has asked for since its last experience was told. */
  askedBytes: number;
  cell?: string;
  viewer?: { player: Player; title: string; segment?: Segment };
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

/** A stretch of time that begins in this slot. Times count from slot 0. */
export interface Span {
  slot: number;
  fromMs: number;
  toMs: number;
}

/** With nothing waiting before this slot. */
export function newUser(index: number, slot: number): User {
  return { index, queue: { length: 0, slot, nth: 0 }, transfers: 0, titles: 0, askedBytes: 0 };
}

function beginTransfer(user: User, content: string, bytes: number, askedMs: number): void {
  user.transfer = newTransfer(`${user.transfers++}`, content, bytes, askedMs);
  user.askedBytes += bytes;
}

export class UserRules {
  constructor(
    private readonly world: World,
    private readonly slotMs: number,
  ) {}

  /** Begins the user's next transfer, if it has none and wants one. The slot's arrivals must be in its queue. */
  ask(user: User, slot: number, nowMs: number): void {
    const { world } = this;
    user.begins = undefined;
    const { traffic } = world.classOf(user.index);
    if (traffic.kind === 'video') this.askForVideo(user, traffic, slot, nowMs);
    if (traffic.kind !== 'downloads' || user.transfer) return;
    const next = takeNext(user.queue, world.arrivals, user.index, slot);
    if (!next) return;
    const bytes = fileBytes(traffic, world.loggedBytes(next.content));
    beginTransfer(user, next.content, bytes, next.slot * this.slotMs);
    user.begins = true;
  }

  /** Lets the span pass, with what the user was sent in it. An idle user has no experience. */
  pass(user: User, { slot, fromMs, toMs }: Span, sent?: Sent): UserExperience | undefined {
    const { index, transfer, viewer, askedBytes } = user;
    if (!transfer && !viewer) return undefined;
    const requested = waitingBytesOf(transfer) > 0 && this.world.isPresent(index, slot);
    const receivedBytes = transfer ? receive(transfer, sent, fromMs, toMs) : 0;
    const ended = transfer && (transfer.endMs ?? Infinity) <= toMs ? transfer : undefined;
    user.cell = sent?.cell ?? user.cell;
    user.askedBytes = 0;
    if (ended) user.transfer = undefined;
    const common = {
      user: this.world.userId(index),
      content: requested ? transfer!.content : undefined,
      askedBytes,
      receivedBytes,
      waitingBytes: waitingBytesOf(transfer),
    };
    if (viewer) return { ...common, viewing: this.watch(viewer, toMs - fromMs, ended, sent) };
    const { bytes, hitBytes, askedMs } = transfer!;
    const ageMs = (ended?.endMs ?? toMs) - askedMs;
    const file = { bytes, receivedBytes: transfer!.receivedBytes, hitBytes, ageMs, finished: !!ended };
    return { ...common, file, queuedFiles: user.queue.length };
  }

  /** A segment can be played from the end of the span that brought it. */
  private watch(
    { player, segment }: Required<User>['viewer'],
    elapsedMs: number,
    ended?: Transfer,
    sent?: Sent,
  ): UserExperience['viewing'] {
    const playback = play(player, elapsedMs);
    const { startupMs } = player;
    if (ended) {
      const fetchMs = ended.endMs! - ended.askedMs;
      // One that came within a slot shows only a least speed, at which a long slot would keep the bitrate down.
      const isRough = ended.lastBytes === ended.bytes && sent?.lastByteMs === undefined;
      addSegment(player, segment!, isRough ? fetchMs - this.slotMs / 2 : fetchMs);
    }
    return { ...playback, bufferMs: bufferMsOf(player), startupMs, starting: player.startupMs !== undefined };
  }

  private askForVideo(user: User, video: VideoTraffic, slot: number, nowMs: number): void {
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
    if (segment) beginTransfer(user, user.viewer!.title, segment.bytes, nowMs);
  }
}
