// What `cellhaul check` says of traffic and classes.
import { hasFiniteTraffic, storedBytes, type Traffic, type UserClass } from '../../lib/model/traffic.js';
import { Classes } from '../../lib/model/world/classes.js';
import { counted, grouped } from '../../lib/runtime/text/phrases.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';

export interface TrafficSummary {
  /** One with no name, in a scenario without classes. */
  classes: (UserClass & { users: number })[];
  /** Under downloads and video: what a content that no log sizes takes of a cache. */
  storedBytes?: number;
}

export function trafficSummary(settings: Settings, userCount: number): TrafficSummary {
  const { all, sizes } = new Classes(settings, userCount);
  return {
    classes: all.map((own, index) => ({ ...own, users: sizes[index] })),
    ...(hasFiniteTraffic(settings) && { storedBytes: storedBytes(all, settings.demand.contentBytes) }),
  };
}

function describe(traffic: Traffic, fromLog: boolean): string {
  if (traffic.kind === 'saturated') return 'saturated, so each user takes all that it is given';
  if (traffic.kind === 'downloads')
    return fromLog
      ? `downloads from the log, of ${counted(traffic.fileBytes, 'byte')} where it has no size`
      : `downloads of ${counted(traffic.fileBytes, 'byte')}, ${grouped(traffic.offeredMbps)} Mbit/s in all`;
  const { ladderMbps, titleSeconds, segmentSeconds, bufferSeconds, abr } = traffic;
  const titles = fromLog
    ? `titles from the log, of ${titleSeconds} s where it has no size`
    : `${titleSeconds} s titles`;
  return `video at ${ladderMbps.join(', ')} Mbit/s by ${abr}; ${titles}; ${segmentSeconds} s segments; a ${bufferSeconds} s buffer`;
}

/** Nothing for saturated users with no classes. */
export function trafficEntries({ classes, storedBytes }: TrafficSummary, fromLog: boolean): string[][] {
  if (storedBytes === undefined && !classes[0].name) return [];
  const entries = classes.map(({ name, users, weight, minRateMbps, maxRateMbps, traffic }) => {
    if (!name) return ['kind', describe(traffic, fromLog)];
    const rates = `needing ${minRateMbps} Mbit/s${maxRateMbps ? ` and held to ${maxRateMbps}` : ''}`;
    return [name, `${counted(users, 'user')} of weight ${weight}, ${rates}: ${describe(traffic, fromLog)}`];
  });
  if (storedBytes === undefined) return entries;
  const content = fromLog ? 'a content with no size' : 'a content';
  return [...entries, ['cached', `${content} takes ${counted(storedBytes, 'byte')}`]];
}
