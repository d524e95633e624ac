// A video player with no clock and no network. Its owner fetches what it asks for, and tells it how time passes.
import { BYTES_PER_MBPS_MS, type VideoTraffic } from '../model/traffic.js';
import { BITRATE_RULES } from './bitrate.js';

const REMEMBERED_SEGMENTS = 5;
/** With only one in hand, any slow segment would be a stall. */
const STARTING_SEGMENTS = 2;
/** A longer wait for the first frame is no start-up any more, and the rest of it counts as a stall. */
export const STARTUP_PATIENCE_MS = 10_000;

export interface Segment {
  mbps: number;
  /** Its playing time. */
  ms: number;
  bytes: number;
}

/** Plain data, so that it can be stored. */
export interface Player {
  /** Of the title that it is fetching, the playing time that has not arrived. */
  unfetchedMs: number;
  /** What is left to play, the next first. */
  buffer: Pick<Segment, 'mbps' | 'ms'>[];
  recentMbps: number[];
  /** How long it has waited for its first frame. Absent once that is shown. */
  startupMs?: number;
}

export interface Playback {
  playedMs: number;
  stalledMs: number;
  playedBytes: number;
}

export const newPlayer = (): Player => ({ unfetchedMs: 0, buffer: [], recentMbps: [], startupMs: 0 });

export const bufferMsOf = ({ buffer }: Player): number => buffer.reduce((sum, { ms }) => sum + ms, 0);

/** It has played all that it was given. */
export const isOver = ({ unfetchedMs, buffer }: Player): boolean => unfetchedMs === 0 && buffer.length === 0;

/** A title that is added while the last one plays follows it without a gap. */
export function addTitle(player: Player, titleMs: number): void {
  player.unfetchedMs += titleMs;
}

/** How much it must play before another segment fits. */
export const surplusMsOf = (video: VideoTraffic, player: Player): number =>
  bufferMsOf(player) - 1000 * (video.bufferSeconds - video.segmentSeconds);

export const hasRoom = (video: VideoTraffic, player: Player): boolean => surplusMsOf(video, player) <= 0;

/** What to fetch now, if anything. Its owner fetches one segment at a time. */
export function nextSegment(video: VideoTraffic, player: Player): Segment | undefined {
  if (player.unfetchedMs === 0 || !hasRoom(video, player)) return undefined;
  const ms = Math.min(player.unfetchedMs, Math.round(1000 * video.segmentSeconds));
  const rung = BITRATE_RULES[video.abr](video, {
    bufferMs: bufferMsOf(player),
    recentMbps: player.recentMbps,
  });
  const mbps = video.ladderMbps[rung];
  return { mbps, ms, bytes: Math.max(1, Math.round(mbps * ms * BYTES_PER_MBPS_MS)) };
}

/** The segment has arrived whole, `fetchMs` after it was asked for. */
export function addSegment(player: Player, { mbps, ms, bytes }: Segment, fetchMs: number): void {
  player.unfetchedMs -= ms;
  player.buffer.push({ mbps, ms });
  player.recentMbps = [...player.recentMbps, bytes / (fetchMs * BYTES_PER_MBPS_MS)].slice(
    -REMEMBERED_SEGMENTS,
  );
  if (player.buffer.length >= STARTING_SEGMENTS || player.unfetchedMs === 0) player.startupMs = undefined;
}

export function play(player: Player, elapsedMs: number): Playback {
  if (player.startupMs !== undefined) {
    player.startupMs += elapsedMs;
    const stalledMs = Math.min(elapsedMs, Math.max(0, player.startupMs - STARTUP_PATIENCE_MS));
    return { playedMs: 0, stalledMs, playedBytes: 0 };
  }
  let [playedMs, playedBytes] = [0, 0];
  while (playedMs < elapsedMs && player.buffer.length > 0) {
    const [segment] = player.buffer;
    const ms = Math.min(segment.ms, elapsedMs - playedMs);
    playedMs += ms;
    playedBytes += segment.mbps * ms * BYTES_PER_MBPS_MS;
    segment.ms -= ms;
    if (segment.ms === 0) player.buffer.shift();
  }
  return { playedMs, stalledMs: player.unfetchedMs > 0 ? elapsedMs - playedMs : 0, playedBytes };
}
