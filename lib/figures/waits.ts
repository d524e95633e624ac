// Downloads and waits for a first frame, whether emulated or real. One that never ends still counts.
import { LEAST_COUNTED_MBPS } from '../delivery/problem.js';
import { BYTES_PER_MBPS_MS } from '../model/traffic.js';
import type { wire } from '../protocol/messages.js';
import type { SlotRecord } from './record.js';

export interface Download {
  /** How many downloads it stands for: a queue is one entry, however long. */
  files: number;
  /** Its size, or what arrived if that is all that is known. */
  bytes: number;
  receivedBytes: number;
  /** From its arrival to its last byte, or else to now. */
  ageMs: number;
  finished: boolean;
  /** On a testbed, until the response's head. */
  waitMs?: number;
}

export interface Waits {
  downloads: Download[];
  startupsMs: number[];
}

export const noWaits = (): Waits => ({ downloads: [], startupsMs: [] });

export const downloadMbpsOf = ({ receivedBytes, ageMs }: Download): number =>
  Math.max(LEAST_COUNTED_MBPS, ageMs > 0 ? receivedBytes / (ageMs * BYTES_PER_MBPS_MS) : 0);

/** An unfinished one takes what its speed so far implies, and no less than it has taken. */
export function downloadMsOf(download: Download): number {
  const { finished, ageMs, bytes } = download;
  return finished ? ageMs : Math.max(ageMs, bytes / (downloadMbpsOf(download) * BYTES_PER_MBPS_MS));
}

function fileOf({ bytes, receivedBytes, ageMs, finished }: wire.FileProgress): Download {
  return { files: 1, bytes, receivedBytes, ageMs, finished };
}

/** Nobody knows the size of a file that has not begun, so each counts as the one ahead of it. */
function queueOf({ bytes }: wire.FileProgress, files: number): Download[] {
  return files > 0 ? [{ files, bytes, receivedBytes: 0, ageMs: 0, finished: false }] : [];
}

/** Adds what is not over for this user. */
export function addOpen(open: Waits, { file, queuedFiles, viewing }: wire.UserExperience): void {
  if (file && !file.finished) open.downloads.push(fileOf(file));
  if (file) open.downloads.push(...queueOf(file, queuedFiles));
  if (viewing?.starting) open.startupsMs.push(viewing.startupMs ?? 0);
}

/** Adds what came to its end for this user. */
export function addEnded(ended: Waits, { file, viewing }: wire.UserExperience): void {
  if (file?.finished) ended.downloads.push(fileOf(file));
  if (viewing && !viewing.starting && typeof viewing.startupMs === 'number')
    ended.startupsMs.push(viewing.startupMs);
}

/** Adds what was open `before` and is gone `now`: the viewer left, or the traffic service began anew. */
export function addLost(ended: Waits, before: wire.UserExperience, now?: wire.UserExperience): void {
  const { file, queuedFiles = 0, viewing } = before;
  if (viewing?.starting && !((now?.viewing?.startupMs ?? -1) >= viewing.startupMs!))
    ended.startupsMs.push(viewing.startupMs ?? 0);
  if (!file) return;
  const goesOn = !file.finished && (now?.file?.ageMs ?? -1) >= file.ageMs;
  if (!file.finished && !goesOn) ended.downloads.push(fileOf(file));
  const begun = now?.file && !goesOn ? 1 : 0;
  ended.downloads.push(...queueOf(file, queuedFiles - begun - (now?.queuedFiles ?? 0)));
}

type UserDownload = Download & { user: string };

/** A testbed's responses, and the requests that have none yet. Only while one runs does its cell say how long it is. */
export class Responses {
  private totalBytes = new Map<string, number>();

  next({ outcomes, atEntry = [] }: SlotRecord): { ended: UserDownload[]; open: UserDownload[] } {
    const keyOf = ({ user, content }: wire.Download | wire.Progress): string =>
      JSON.stringify([user, content]);
    const running = outcomes.flatMap(({ traffic }) => traffic?.inProgress ?? []);
    const ended = outcomes
      .flatMap(({ traffic }) => traffic?.downloads ?? [])
      .map((response): UserDownload => {
        const { user, bytes: receivedBytes, waitMs, transferMs, complete: finished } = response;
        const bytes = Math.max(receivedBytes, finished ? 0 : (this.totalBytes.get(keyOf(response)) ?? 0));
        return { user, files: 1, bytes, receivedBytes, ageMs: waitMs + transferMs, finished, waitMs };
      });
    this.totalBytes = new Map(running.map((progress) => [keyOf(progress), progress.totalBytes ?? 0]));
    const open = running.map(({ user, bytes, totalBytes, transferMs }): UserDownload => {
      return {
        user,
        files: 1,
        bytes: totalBytes ?? bytes,
        receivedBytes: bytes,
        ageMs: transferMs,
        finished: false,
      };
    });
    for (const { user, bytes, ageMs, over } of atEntry)
      (over ? ended : open).push({ user, files: 1, bytes, receivedBytes: 0, ageMs, finished: false });
    return { ended, open };
  }
}
