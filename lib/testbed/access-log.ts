import { appendFileSync, existsSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { wire } from '../protocol/messages.js';
import { Messenger } from '../protocol/messenger.js';
import type { Context, Service } from '../protocol/service.js';
import { ANY } from '../protocol/subjects.js';
import { readChunks } from '../runtime/file-chunks.js';
import { throttledWarn, type Log } from '../runtime/log.js';
import { checkOutput } from '../runtime/output-file.js';
import { csvLines, type CsvField } from '../runtime/text/csv.js';
import type { Settings } from '../scenario/schema/settings.js';
import { guardedId } from '../inputs/table/ids.js';
import { mendTail } from './log-tail.js';

const HEADINGS = 'time,user,content,cell,hit,bytes,wait_ms,mbps,transfer_ms,hit_bytes,method,status,complete';
/** The headings, or the part of them that a power cut left. */
const START = new RegExp(
  `^(${HEADINGS}\r?\n|(${[...HEADINGS].map((_, end) => HEADINGS.slice(0, end + 1)).join('|')})?\0*$)`,
);
const WHOLE_LINE = /,(\d{3},[01]|status,complete)\r?$/;

function row(cell: string, download: wire.Download, heardUnixMs: number): CsvField[] {
  const { user, content, hit, bytes, waitMs, transferMs, ageMs, hitBytes, method, status, complete } =
    download;
  const time = new Date(heardUnixMs - ageMs - transferMs - waitMs).toISOString();
  const mbps = bytes > 0 && transferMs > 0 ? Number(((bytes * 8e-3) / transferMs).toPrecision(4)) : undefined;
  const [wait, transfer] = [waitMs, transferMs].map((ms) => Number(ms.toFixed(1)));
  return [
    time,
    ...[user, content, cell].map(guardedId),
    hit,
    bytes,
    wait,
    mbps,
    transfer,
    hitBytes,
    method,
    status,
    complete,
  ];
}

/** Refuses a file that cannot be the access log of this scenario. */
export function checkAccessLog(path: string, { testbed }: Settings): void {
  if (!testbed) throw new InputError('--access-log needs a scenario with a testbed section.');
  checkOutput(path, 'an access log', START);
  try {
    append(path, '');
  } catch (error) {
    throw new InputError(
      `${path}: cannot write an access log here: ${messageOf(error)}. Name another place.`,
    );
  }
}

/**
 * The file is opened each time, so it may be moved away or emptied while the network runs. Returns the bytes of
 * the unfinished row that it removed first.
 */
function append(path: string, lines: string): number {
  if (existsSync(path) && !statSync(path).isFile()) throw new Error('it is not a regular file');
  // A standby only checks the file, and must not cut a row that the leader is writing.
  const cutBytes = lines ? mendTail(path, WHOLE_LINE) : 0;
  const [head] = existsSync(path) ? readChunks(path, 1) : [];
  appendFileSync(path, (head ? '' : `${HEADINGS}\n`) + lines);
  return cutBytes;
}

/** Appends every cell's finished downloads to one CSV file, which `demand.file` can read. */
export class AccessLog implements Service {
  private readonly messenger: Messenger;
  private readonly warn: Log['warn'];
  /** By cell, the last that was heard. */
  private readonly sequences = new Map<string, number>();

  /** `writes` says whether it is this process's turn. */
  constructor(
    private readonly context: Context,
    private readonly path: string,
    private readonly writes = (): boolean => true,
  ) {
    this.messenger = new Messenger(context);
    this.warn = throttledWarn(context.log, context.clock);
  }

  start(): void {
    this.messenger.on('outcome', ANY, ({ cell, traffic }) => {
      if (traffic?.downloads.length) this.add(cell, traffic.downloads);
    });
  }

  async close(): Promise<void> {
    this.messenger.close();
  }

  private add(cell: string, downloads: wire.Download[]): void {
    const { context, path, sequences } = this;
    const lost = downloads[0].sequence - 1 - (sequences.get(cell) ?? Infinity);
    if (sequences.has(cell) || sequences.size < LIMITS.cells) sequences.set(cell, downloads.at(-1)!.sequence);
    if (!this.writes()) return;
    if (lost > 0) this.warn({ cell, lost }, 'the access log lacks downloads whose outcomes never arrived');
    try {
      const rows = downloads.map((download) => row(cell, download, context.clock.unixMs()));
      const bytes = append(path, csvLines(rows));
      if (bytes > 0) this.warn({ path, bytes }, 'removed an unfinished row from the end of the access log');
    } catch (error) {
      this.warn({ path, cause: messageOf(error) }, 'cannot write the access log; its rows are being lost');
    }
  }
}
