// What a player says of itself with one request, by CMCD version 1 or 2.
import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import { decodeCmcd, type Cmcd } from '@svta/cml-cmcd';
import { TESTBED_LIMITS } from '../../../../lib/limits.js';
import { sum } from '../../../../lib/numeric/sum.js';
import { isCmcdHeader } from '../../../../lib/runtime/http/cmcd-fields.js';

export type TrackName = 'video' | 'audio';

export interface PlayerReport {
  /** Never log or send it. */
  session: string;
  /** Absent unless it asks for audio or video, and gives a buffer or a duration. */
  track?: TrackName;
  /** Of that track. */
  bufferMs?: number;
  segmentMs?: number;
  mbps?: number;
  /** Media time for each unit of real time. It is 0 while the player means not to play. */
  speed: number;
  /** It has not begun to play, or not since a seek or a stall. */
  urgent: boolean;
  /** It has run dry since its last report. */
  starved: boolean;
  /** The rest are of version 2. */
  playing?: boolean;
  rebuffering?: boolean;
  startupMs?: number;
  /** Of the stalls that have ended since its last report, and of all in the session. */
  endedStallsMs?: number;
  allStallsMs?: number;
  allStalls?: number;
}

type Fields = Partial<Record<keyof Cmcd, unknown>>;

const TRACKS = new Map<unknown, TrackName>([
  ['v', 'video'],
  ['av', 'video'],
  ['a', 'audio'],
  // hls.js names no type until it knows the codecs.
  [undefined, 'video'],
]);
/** Seeking, paused, ended, failed, quit and preloading. */
const HALTED: unknown[] = ['k', 'a', 'e', 'f', 'q', 'd'];
/** A day in ms, and more kbit/s than any video has. */
const HIGHEST_AMOUNT = 86_400_000;
const HIGHEST_SPEED = 16;

/** A part that is malformed or too long says nothing. */
function decoded(text: string): Fields {
  try {
    return text.length > TESTBED_LIMITS.cmcdBytes ? {} : decodeCmcd(text);
  } catch {
    return {};
  }
}

/** Version 2 gives a list where version 1 gives a number, and may tag each item with an object type. */
function amountsIn(field: unknown): { value: number; params?: Record<string, unknown> }[] {
  return [field]
    .flat()
    .map((item) => (typeof item === 'object' && item ? item : { value: item }) as { value: number })
    .filter(({ value }) => typeof value === 'number' && value >= 0 && value <= HIGHEST_AMOUNT);
}

/** The one for this object type, or else the one that `pick` chooses. */
function amountOf(field: unknown, type?: unknown, pick = Math.min): number | undefined {
  const all = amountsIn(field);
  const own = all.find(({ params }) => params?.[type as string] === true);
  return own?.value ?? (all.length > 0 ? pick(...all.map(({ value }) => value)) : undefined);
}

function totalOf(field: unknown): number | undefined {
  const all = amountsIn(field);
  return all.length > 0 ? sum(all, ({ value }) => value) : undefined;
}

/** `parameter` is the query's, with its name. Undefined if the request has no readable CMCD. */
export function readPlayerReport(headers: IncomingHttpHeaders, parameter = ''): PlayerReport | undefined {
  const texts = Object.keys(headers)
    .filter(isCmcdHeader)
    .map((name) => `${headers[name]}`);
  if (parameter) texts.push(unescape(parameter.slice('CMCD='.length).replaceAll('+', ' ')));
  const fields: Fields = Object.assign({}, ...texts.map(decoded));
  if (Object.keys(fields).length === 0) return undefined;
  const { sid, ot, sta } = fields;
  const [urgent, starved, rebuffering] = [fields.su === true, fields.bs === true, sta === 'r'];
  const [bufferMs, segmentMs] = [amountOf(fields.bl, ot), amountOf(fields.d)];
  const kbps = amountOf(fields.br, ot, Math.max);
  const speed = Math.min(amountOf(fields.pr) ?? 1, HIGHEST_SPEED);
  // A player may give its rate as 0 while it waits for data.
  const waits = rebuffering || sta === 's' || starved || urgent;
  return {
    session: typeof sid === 'string' ? sid : '',
    track: (bufferMs ?? segmentMs) === undefined ? undefined : TRACKS.get(ot),
    bufferMs,
    segmentMs,
    mbps: kbps ? kbps / 1000 : undefined,
    speed: HALTED.includes(sta) ? 0 : speed || Number(waits),
    urgent,
    starved,
    playing: sta === 'p',
    rebuffering,
    startupMs: amountOf(fields.msd),
    endedStallsMs: totalOf(fields.bsd),
    allStallsMs: totalOf(fields.bsda),
    allStalls: totalOf(fields.bsa),
  };
}

/** How long the player can wait for this request. Audio and video each answer for their own buffer. */
export function ticketBufferMs({ track, bufferMs, urgent }: PlayerReport): number | undefined {
  if (!track) return undefined;
  return bufferMs === undefined ? (urgent ? 0 : undefined) : Math.round(bufferMs);
}
