// What a schema cannot say of traffic and classes.
import { LIMITS } from '../limits.js';
import { BYTES_PER_MBPS_MS, classesOf, TRAFFIC_DEFAULTS, trafficOf } from '../model/traffic.js';
import type { TrafficSection, VideoTraffic } from '../model/traffic.js';
import { sum } from '../numeric/sum.js';
import { grouped, quoted } from '../runtime/text/phrases.js';
import type { KeyPath, Problem } from './schema/keys.js';
import type { Settings } from './schema/settings.js';

/** A name stands in figures' keys, CSV headings and metrics. */
const CLASS_NAME = /^[A-Za-z][\w-]{0,63}$/;
/** Lets thirds be written as 0.333. */
const SHARE_ROUNDING = 0.002;

type Fault = [key: string, message: string];

function videoFaults({ ladderMbps, segmentSeconds, bufferSeconds }: VideoTraffic, slotMs: number): Fault[] {
  const faults: Fault[] = [];
  const fall = ladderMbps.findIndex((mbps, rung) => mbps <= ladderMbps[rung - 1]);
  if (fall > 0)
    faults.push([
      'ladderMbps',
      `the ladder must rise, but ${ladderMbps[fall]} follows ${ladderMbps[fall - 1]}. List each bitrate once, from the lowest.`,
    ]);
  if (bufferSeconds < 2 * segmentSeconds)
    faults.push([
      'bufferSeconds',
      `a player fetches one segment while it plays another, so it needs at least ${2 * segmentSeconds}.`,
    ]);
  if (1000 * segmentSeconds < 2 * slotMs)
    faults.push([
      'segmentSeconds',
      `a segment takes at least one slot to fetch, so it must play for two. Use ${(2 * slotMs) / 1000} or more, or a shorter slotMs.`,
    ]);
  return faults;
}

function sectionProblems(path: KeyPath, section: TrafficSection, slotMs: number): Problem[] {
  const traffic = trafficOf(section);
  const faults = Object.keys(section)
    .filter((key) => !(key in TRAFFIC_DEFAULTS[section.kind]))
    .map((key): Fault => {
      const { kind } = Object.values(TRAFFIC_DEFAULTS).find((defaults) => key in defaults)!;
      return [
        key,
        `it is a key of ${kind}, and the kind is ${section.kind}. Set kind to ${kind}, or remove it.`,
      ];
    });
  if (traffic.kind === 'video') faults.push(...videoFaults(traffic, slotMs));
  if (
    traffic.kind === 'downloads' &&
    traffic.offeredMbps * BYTES_PER_MBPS_MS * slotMs > LIMITS.filesPerSlot * traffic.fileBytes
  )
    faults.push([
      'offeredMbps',
      `that is more than the limit of ${grouped(LIMITS.filesPerSlot)} files in a slot. Lower it, or raise fileBytes.`,
    ]);
  return faults.map(([key, message]) => ({ path: [...path, key], message }));
}

function classProblems(settings: Settings): Problem[] {
  const path = ['users', 'classes'];
  const written = Object.entries(settings.users.classes!);
  if (written.length === 0 || written.length > LIMITS.userClasses)
    return [{ path, message: `give 1 to ${LIMITS.userClasses} classes, or leave the key out.` }];
  const problems: Problem[] = [];
  for (const [name, { traffic, minRateMbps = 0, maxRateMbps = Infinity }] of written) {
    if (!CLASS_NAME.test(name))
      problems.push({
        path: [...path, name],
        message: `${quoted(name)} is no name for a class. Use up to 64 letters, digits, _ and -, with a letter first.`,
      });
    if (minRateMbps > maxRateMbps)
      problems.push({
        path: [...path, name, 'maxRateMbps'],
        message: `it is below minRateMbps, which is ${minRateMbps}.`,
      });
    if (traffic) problems.push(...sectionProblems([...path, name, 'traffic'], traffic, settings.slotMs));
  }
  const total = sum(classesOf(settings), ({ share }) => share);
  if (Math.abs(total - 1) > SHARE_ROUNDING)
    problems.push({
      path,
      message: `the shares add up to ${Number(total.toFixed(6))}, and must add up to 1.`,
    });
  return problems;
}

export function trafficProblems(settings: Settings): Problem[] {
  const { traffic, users, slotMs } = settings;
  return [
    ...sectionProblems(['traffic'], traffic, slotMs),
    ...(users.classes ? classProblems(settings) : []),
  ];
}
