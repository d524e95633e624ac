// Works out one real player's playback from its reports and from what arrived. It has no clock and no network.
// Between reports its buffer drains, and it stalls once that is dry while it waits for a request. Each report then
// corrects the estimate, since what the buffer has not lost was not played.
import { TESTBED_TIMING } from '../../../../lib/limits.js';
import { BYTES_PER_MBPS_MS } from '../../../../lib/model/traffic.js';
import type { wire } from '../../../../lib/protocol/messages.js';
import { STARTUP_PATIENCE_MS } from '../../../../lib/traffic/player.js';
import type { PlayerReport, TrackName } from './player-report.js';
import { Track } from './track.js';

/** `refused` is the testbed's doing. One that is `dropped` may be the player's. */
export type Ending = 'arrived' | 'refused' | 'dropped';

interface Startup {
  beganMs: number;
  /** Until when it is known to have waited. */
  waitedUntilMs: number;
  /** The viewer's total as it began. */
  stalledMs: number;
  /** When each track first had something to play, and how much has come since. */
  arrivals: Map<Track, { firstMs: number; mediaMs: number }>;
}

/** Buffers are reported to the nearest 100 ms, and a report takes time to come. */
const BUFFER_ERROR_MS = 150;

const overdueMs = (startupMs = 0): number => Math.max(0, startupMs - STARTUP_PATIENCE_MS);

type Amounts = Record<'playedMs' | 'stalledMs' | 'playedBytes' | 'stalls', number>;

const noAmounts = (): Amounts => ({ playedMs: 0, stalledMs: 0, playedBytes: 0, stalls: 0 });

export class Viewer {
  /** Its user has begun another session, so what is left in this buffer is not watched. */
  replaced = false;
  private readonly tracks = new Map<TrackName, Track>();
  /** The requests that are not over, and when each was made. */
  private readonly open = new Map<PlayerReport, number>();
  private readonly total = noAmounts();
  private readonly told = noAmounts();
  private startup?: Startup;
  /** A wait for the first frame that is over, and has not been told. */
  private startedAfterMs?: number;
  /** The player's own total of stalls, and what to add to that for ours. */
  private readonly stated = { stalledMs: 0, offsetMs: 0, offsetStalls: 0 };
  private speed = 1;
  private stalling = false;
  /** Since the last report of a track, the time in which it neither played nor was known to wait. */
  private idleMs = 0;
  private refusedMs = -Infinity;
  private activeMs: number;
  /** One that has only fetched a playlist is no viewer. */
  private watching = false;

  constructor(private nowMs: number) {
    this.activeMs = nowMs;
    this.beginStartup();
  }

  get hasLeft(): boolean {
    return this.open.size === 0 && this.nowMs - this.activeMs > TESTBED_TIMING.viewerMs;
  }

  asked(report: PlayerReport, atMs: number): void {
    this.advance(atMs);
    const { startup, nowMs } = this;
    // The wait begins when the player is told to play.
    if (startup && this.speed === 0) startup.beganMs = startup.waitedUntilMs = nowMs;
    if (report.track) this.onTrackReport(report.track, report);
    this.takeStated(report);
    this.open.set(report, nowMs);
    [this.speed, this.activeMs, this.replaced] = [report.speed, nowMs, false];
  }

  ended(report: PlayerReport, atMs: number, ending: Ending, bytes = 0): void {
    this.advance(atMs);
    this.end(report, ending, bytes);
  }

  advance(toMs: number): void {
    if (this.startup) this.awaitStart(this.startup, toMs);
    while (!this.startup && toMs - this.nowMs > 1e-3) this.nowMs += this.pass(toMs - this.nowMs);
    this.nowMs = Math.max(this.nowMs, toMs);
  }

  /** What is new since the last call, if anything. What was told in excess is taken off what follows. */
  tell(): wire.IViewing | undefined {
    const { startup, total, told } = this;
    if (!this.watching || (startup && this.speed === 0)) return undefined;
    const amounts = noAmounts();
    for (const name of Object.keys(amounts) as (keyof Amounts)[])
      told[name] += amounts[name] = Math.max(0, total[name] - told[name]);
    const startupMs = startup ? startup.waitedUntilMs - startup.beganMs : this.startedAfterMs;
    this.startedAfterMs = undefined;
    if (startupMs === undefined && !Object.values(amounts).some(Boolean)) return undefined;
    const bufferMs = Math.round(Math.min(this.lead?.bufferMs ?? 0, 2 ** 31));
    return { ...amounts, bufferMs, startupMs, starting: !!startup && !this.hasLeft };
  }

  /** The track whose bitrate counts. */
  private get lead(): Track | undefined {
    const video = this.tracks.get('video');
    return video?.bufferMs ? video : (this.tracks.get('audio') ?? video);
  }

  private isFetching(name: TrackName): boolean {
    return [...this.open.keys()].some(({ track }) => track === name);
  }

  /** It waits for a playlist or key that is late, or has just been refused and will ask again. */
  private get isKeptWaiting(): boolean {
    const { lateRequestMs, retryMs } = TESTBED_TIMING;
    return (
      this.nowMs - this.refusedMs < retryMs ||
      [...this.open].some(([{ track }, askedMs]) => !track && this.nowMs - askedMs > lateRequestMs)
    );
  }

  private end(report: PlayerReport, ending: Ending, bytes = 0): void {
    if (!this.open.delete(report)) return;
    const { track: name, segmentMs = 0 } = report;
    const track = name && this.tracks.get(name);
    this.activeMs = this.nowMs;
    if (ending === 'refused') this.refusedMs = this.nowMs;
    if (!track) return;
    track.failed = ending !== 'arrived';
    if (track.failed) return;
    this.refusedMs = -Infinity;
    track.add(
      segmentMs,
      report.mbps ?? (bytes && segmentMs ? bytes / (segmentMs * BYTES_PER_MBPS_MS) : track.mbps),
    );
    const { firstMs = this.nowMs, mediaMs = 0 } = this.startup?.arrivals.get(track) ?? {};
    this.startup?.arrivals.set(track, { firstMs, mediaMs: mediaMs + segmentMs });
  }

  /** Lets up to `ms` pass in one state, and returns how much did. */
  private pass(ms: number): number {
    const tracks = [...this.tracks];
    const buffersMs = tracks.map(([, track]) => track.bufferMs).filter(Boolean);
    const dry = tracks.filter(([, track]) => track.bufferMs === 0);
    const starves = dry.some(([name]) => this.isFetching(name));
    const stopped = starves || buffersMs.length === 0 || dry.some(([, { failed }]) => failed);
    if (this.speed > 0 && !stopped) {
      const playedMs = Math.min(ms, Math.min(...buffersMs) / this.speed);
      this.play(playedMs);
      this.stalling = false;
      return playedMs;
    }
    if (this.speed > 0 && (starves || this.isKeptWaiting)) this.stall(ms);
    else this.idleMs += ms;
    return ms;
  }

  /** Less than 0 takes back what was thought to be played. */
  private play(ms: number): void {
    const { lead, total } = this;
    const speed = this.speed || 1;
    for (const track of this.tracks.values()) {
      const bytes = track.take(ms * speed);
      if (track === lead && !this.replaced) total.playedBytes += bytes / speed;
    }
    if (!this.replaced) total.playedMs += ms;
  }

  private stall(ms: number): void {
    this.total.stalledMs += ms;
    if (!this.stalling) this.total.stalls++;
    this.stalling = true;
  }

  private beginStartup(): void {
    const { nowMs, total } = this;
    this.startup = { beganMs: nowMs, waitedUntilMs: nowMs, stalledMs: total.stalledMs, arrivals: new Map() };
  }

  /** It had played all that it asked for, and now begins another title in the same session. */
  private beginsAnew({ urgent, starved, rebuffering, bufferMs = 0, speed }: PlayerReport): boolean {
    const spent = [...this.tracks.values()].every((track) => track.bufferMs === 0 && !track.failed);
    const rested = spent && this.idleMs > 0 && this.open.size === 0 && !this.stalling;
    return rested && urgent && !starved && !rebuffering && bufferMs === 0 && speed > 0;
  }

  private awaitStart(startup: Startup, toMs: number): void {
    if (this.speed === 0) return;
    this.watching ||= this.isKeptWaiting;
    const fetches = [...this.tracks.keys()].some((name) => this.isFetching(name));
    const holds = startup.arrivals.size > 0 && ![...this.tracks.values()].some(({ failed }) => failed);
    if (fetches || (!holds && (this.open.size > 0 || this.isKeptWaiting))) {
      startup.waitedUntilMs = Math.max(this.nowMs, toMs);
      this.total.stalledMs = startup.stalledMs + overdueMs(startup.waitedUntilMs - startup.beganMs);
    } else if (holds && toMs - startup.waitedUntilMs > TESTBED_TIMING.lateRequestMs) {
      // It asks for no more, so it has enough to begin.
      this.start(startup.waitedUntilMs - startup.beganMs);
      this.nowMs = startup.waitedUntilMs;
    }
  }

  /** With no `waitedMs`, it was playing before we first heard of it. */
  private start(waitedMs?: number): void {
    this.total.stalledMs = this.startup!.stalledMs + overdueMs(waitedMs);
    this.stated.offsetMs += overdueMs(waitedMs);
    this.startup = undefined;
    this.startedAfterMs = waitedMs;
  }

  private onTrackReport(name: TrackName, report: PlayerReport): void {
    if (!this.startup && this.beginsAnew(report)) this.beginStartup();
    const known = this.tracks.get(name);
    const track = known ?? new Track(report.mbps);
    const { bufferMs, starved } = report;
    this.tracks.set(name, track);
    this.watching = true;
    // The player may hold a segment before its cell has said so.
    for (const earlier of this.open.keys())
      if (earlier.track === name && (bufferMs ?? 0) - track.bufferMs > (earlier.segmentMs ?? 0) / 2)
        this.end(earlier, 'arrived');
    if (this.startup) this.lookForStart(this.startup, track, report);
    if (!this.startup && known) this.correct(track, report);
    if (bufferMs !== undefined) track.take(track.bufferMs - bufferMs);
    track.timed = !!report.segmentMs;
    track.reported = { playedMs: this.total.playedMs, stalledMs: this.total.stalledMs, starved };
    this.idleMs = 0;
  }

  /** What has arrived and is no longer in its buffer has been played, which dates the first frame. */
  private lookForStart({ beganMs, arrivals }: Startup, track: Track, report: PlayerReport): void {
    const { nowMs } = this;
    const { bufferMs = track.bufferMs, urgent, starved, playing, startupMs } = report;
    const arrived = arrivals.get(track);
    if (!arrived) {
      if (!starved && (urgent || bufferMs === 0)) return;
      this.start(startupMs);
      this.stated.offsetMs -= report.allStallsMs ?? 0;
      this.stated.offsetStalls -= report.allStalls ?? 0;
      return;
    }
    const playedMs = track.timed ? Math.max(0, arrived.mediaMs - bufferMs) / (this.speed || 1) : 0;
    const begun = !urgent || starved || playing || startupMs !== undefined || playedMs > 2 * BUFFER_ERROR_MS;
    if (!begun || this.speed === 0) return;
    const sinceMs = Math.min(nowMs - arrived.firstMs, starved ? Infinity : playedMs);
    this.start(startupMs ?? nowMs - sinceMs - beganMs);
    this.play(Math.min(sinceMs, playedMs));
    this.idleMs = Math.max(0, sinceMs - playedMs);
  }

  private correct(track: Track, { bufferMs = track.bufferMs, starved, speed }: PlayerReport): void {
    const { total, idleMs } = this;
    const { reported } = track;
    const surplusMs = track.timed ? (bufferMs - track.bufferMs) / (this.speed || 1) : 0;
    const shows = starved || Math.abs(surplusMs) > BUFFER_ERROR_MS;
    const unplayedMs = shows ? Math.max(-idleMs, Math.min(surplusMs, total.playedMs - reported.playedMs)) : 0;
    // A buffer that is shorter than we thought may have been dropped for a seek, unless the player has resumed.
    if (unplayedMs > 0 || this.speed === 0) this.play(-unplayedMs);
    const ranDry = starved || (track.failed && bufferMs < BUFFER_ERROR_MS);
    if (!ranDry || speed === 0) return;
    const waited = this.speed > 0 && idleMs <= TESTBED_TIMING.silentStallMs;
    const unseenMs = Math.max(0, unplayedMs) + (waited ? idleMs : 0);
    if (total.stalledMs > reported.stalledMs || reported.starved) total.stalledMs += unseenMs;
    else if (unseenMs > 0) this.stall(unseenMs);
  }

  /** A player's own account of its stalls replaces ours, but lacks one that is still going on. */
  private takeStated({ endedStallsMs, allStallsMs, allStalls, rebuffering }: PlayerReport): void {
    const { stated, total } = this;
    if (this.startup) return;
    if (allStalls !== undefined) total.stalls = allStalls + stated.offsetStalls;
    if ((allStallsMs ?? endedStallsMs) === undefined) return;
    stated.stalledMs = allStallsMs ?? stated.stalledMs + endedStallsMs!;
    total.stalledMs = Math.max(stated.stalledMs + stated.offsetMs, rebuffering ? total.stalledMs : 0);
  }
}
