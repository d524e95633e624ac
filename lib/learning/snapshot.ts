// A snapshot is "CHLN", a 32-bit version and a 32-bit FNV-1a checksum of the body, then the body.
// The body ends with the watch for moves, if there is one. A reader that has none stops before it.
import { RunError } from '../errors.js';
import { hashText as checksum } from '../numeric/random.js';
import { ByteReader, ByteWriter } from './bytes.js';
import type { DemandStats } from './statistics.js';
import type { UsualFit } from './fit.js';
import type { MoveWatch } from './move-watch.js';
import { LearntLocations, type LearntLocation } from './learnt-location.js';

const MAGIC = 0x43484c4e;
const VERSION = 1;
const HEADER_BYTES = 12;
/** In their stored order. */
const FLOATS = ['weightNow', 'weightAtStart', 'exposure', 'lastStep'] as const;

const WATCH_FLOATS = [
  'windowRequests',
  'windowStartSlots',
  'lowWindows',
  'movedAtSlots',
  'windowsSinceMove',
  'dueSlot',
] as const;

function writeWatch(out: ByteWriter, watch: MoveWatch): void {
  const writeFit = ({ mean, meanSquare, requests }: UsualFit): void => {
    for (const value of [mean, meanSquare, requests]) out.float(value);
  };
  out.count(Number(watch.modelled !== undefined));
  for (const name of WATCH_FLOATS) out.float(watch[name]);
  writeFit(watch.everyone);
  out.list([...watch.users], ([id, { sample, recent, usual, idleWindows }]) => {
    out.text(id);
    for (const contents of [sample, recent]) out.list(contents, (content) => out.count(content));
    writeFit(usual);
    out.count(idleWindows);
  });
}

function readWatch(input: ByteReader, watch: MoveWatch): void {
  const readFit = (): UsualFit => ({
    mean: input.float(),
    meanSquare: input.float(),
    requests: input.float(),
  });
  const readContents = (): number[] => input.list(() => input.count());
  // What was learnt with no watch may have left the scenario's model behind long ago.
  if (input.atEnd || input.count() === 0) watch.modelled = undefined;
  if (input.atEnd) return;
  for (const name of WATCH_FLOATS) watch[name] = input.float();
  watch.everyone = readFit();
  input.list(() =>
    watch.users.set(input.text(), {
      sample: readContents(),
      recent: readContents(),
      usual: readFit(),
      idleWindows: input.count(),
    }),
  );
}

function writeBody(out: ByteWriter, stats: DemandStats): void {
  const { clock, counts } = stats;
  out.count(stats.requestCount);
  for (const name of FLOATS) out.float(stats[name]);
  out.float(clock.now);
  out.list(clock.counters, ({ slot, offset }) => {
    out.float(slot);
    out.float(offset);
  });
  out.list(stats.cells.ids, (id) => out.text(id));
  out.list(stats.records, (record, user) => {
    out.text(stats.users.ids[user]);
    out.float(record.weight);
    out.float(record.timedWeight);
    out.count(Number(record.locatedByLog));
    out.count(record.lastRequest);
    out.list(record.locations.list(), (location) => {
      out.count(location.cell);
      out.float(location.weight);
      out.list(location.linkCells, (cell) => out.count(cell));
      for (const sum of location.linkSums) out.float(sum);
    });
  });
  out.list(counts.contents.ids, (id) => out.text(id));
  out.count(counts.size);
  for (let entry = 0; entry < counts.size; entry++) {
    out.count(counts.user[entry]);
    out.count(counts.content[entry]);
    out.float(counts.weight[entry]);
    out.count(counts.count[entry]);
  }
  if (stats.watch) writeWatch(out, stats.watch);
}

function readLocation(input: ByteReader, cellCount: number): LearntLocation {
  const cell = input.count(cellCount);
  const weight = input.float();
  const linkCells = input.list(() => input.count(cellCount));
  return { cell, weight, linkCells, linkSums: linkCells.map(() => input.float()) };
}

function readBody(input: ByteReader, stats: DemandStats): void {
  stats.requestCount = input.count();
  for (const name of FLOATS) stats[name] = input.float();
  stats.clock.now = input.float();
  stats.clock.counters = input.list(() => ({ slot: input.float(), offset: input.float() }));
  const cellCount = input.list(() => stats.cells.add(input.text())).length;
  input.list(() => {
    const record = stats.records[stats.addUser(input.text())];
    record.weight = input.float();
    record.timedWeight = input.float();
    record.locatedByLog = input.count() === 1;
    record.lastRequest = input.count();
    record.locations = new LearntLocations(input.list(() => readLocation(input, cellCount)));
  });
  const contentIds = input.list(() => input.text());
  for (let left = input.count(); left > 0; left--) {
    const user = input.count(stats.records.length);
    stats.counts.add(user, contentIds[input.count(contentIds.length)], input.float(), input.count());
  }
  if (stats.watch) readWatch(input, stats.watch);
}

export function saveStats(stats: DemandStats): Uint8Array {
  const out = new ByteWriter();
  writeBody(out, stats);
  const body = out.written();
  const snapshot = new Uint8Array(HEADER_BYTES + body.length);
  const header = new DataView(snapshot.buffer);
  [MAGIC, VERSION, checksum(body)].forEach((word, index) => header.setUint32(4 * index, word));
  snapshot.set(body, HEADER_BYTES);
  return snapshot;
}

/** Fills empty statistics. Throws RunError for a damaged snapshot or one from a later release. */
export function restoreStats(stats: DemandStats, snapshot: Uint8Array): void {
  const damaged = (cause: string): RunError =>
    new RunError(`The saved demand history is damaged: ${cause}. Remove it to learn afresh.`);
  const header = new DataView(snapshot.buffer, snapshot.byteOffset, snapshot.byteLength);
  if (snapshot.length < HEADER_BYTES || header.getUint32(0) !== MAGIC) throw damaged('it has no header');
  const version = header.getUint32(4);
  if (version > VERSION)
    throw new RunError(
      `The saved demand history has version ${version}, newer than this release's ${VERSION}. ` +
        'Upgrade Cellhaul, or remove it to learn afresh.',
    );
  const body = snapshot.subarray(HEADER_BYTES);
  if (version < 1 || header.getUint32(8) !== checksum(body)) throw damaged('its checksum does not match');
  try {
    readBody(new ByteReader(body), stats);
  } catch (error) {
    throw error instanceof RangeError ? damaged('its contents are cut short or out of range') : error;
  }
}
