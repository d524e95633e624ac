// Adaptive bitrate rules. Each gives the rung of the ladder at which to fetch the next segment.
import type { VideoTraffic } from '../model/traffic.js';

/** What a player knows when it chooses. */
export interface Reception {
  bufferMs: number;
  /** Of its last few segments. */
  recentMbps: readonly number[];
}

const SAFETY = 0.9;
/** BOLA's gamma x p: what a segment played on time is worth beside its quality. */
const SMOOTHNESS = 5;

/** The highest bitrate safely below the harmonic mean of recent speeds. */
function byThroughput({ ladderMbps }: VideoTraffic, { recentMbps }: Reception): number {
  const meanMbps = recentMbps.length / recentMbps.reduce((sum, mbps) => sum + 1 / mbps, 0) || 0;
  return Math.max(
    0,
    ladderMbps.findLastIndex((mbps) => mbps <= SAFETY * meanMbps),
  );
}

/** BOLA-BASIC of Spiteri, Urgaonkar and Sitaraman (2016), which goes by the buffer alone. */
function byBola(
  { ladderMbps, segmentSeconds, bufferSeconds }: VideoTraffic,
  { bufferMs }: Reception,
): number {
  const worth = ladderMbps.map((mbps) => Math.log(mbps / ladderMbps[0]) + SMOOTHNESS);
  const secondsPerWorth = (bufferSeconds - segmentSeconds) / worth.at(-1)!;
  const scores = ladderMbps.map((mbps, rung) => (secondsPerWorth * worth[rung] - bufferMs / 1000) / mbps);
  return scores.indexOf(Math.max(...scores));
}

export const BITRATE_RULES: Record<
  VideoTraffic['abr'],
  (video: VideoTraffic, reception: Reception) => number
> = {
  throughput: byThroughput,
  bola: byBola,
};
