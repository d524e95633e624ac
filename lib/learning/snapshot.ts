// A snapshot is "CHLN", a 32-bit version and a 32-bit FNV-1a checksum of the body, then the body.
import { RunError } from '../errors.js';
import { ByteReader, ByteWriter } from './bytes.js';
import type { History } from './history.js';
import type { Place } from './places.js';

const MAGIC = 0x43484c4e;
const VERSION = 1;
const HEADER_BYTES = 12;

function checksum(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return hash >>> 0;
}

function writeBody(out: ByteWriter, history: History): void {
  const { clock, tallies } = history;
  out.count(history.requestCount);
  for (const value of [
    history.weightNow,
    history.weightAtStart,
    history.exposure,
    history.lastStep,
    clock.now,
  ])
    out.float(value);
  out.list(clock.counters, ({ slot, offset }) => {
    out.float(slot);
    out.float(offset);
  });
  out.list(history.cells.ids, (id) => out.text(id));
  out.list(history.records, (record, user) => {
    out.text(history.users.ids[user]);
    out.float(record.weight);
    out.float(record.timedWeight);
    out.count(Number(record.locatedByLog));
    out.count(record.lastRequest);
    out.list(record.places, (place) => {
      out.count(place.cell);
      out.float(place.weight);
      out.list(place.linkCells, (cell) => out.count(cell));
      for (const sum of place.linkSums) out.float(sum);
    });
  });
  out.list(tallies.contents.ids, (id) => out.text(id));
  out.count(tallies.size);
  for (let entry = 0; entry < tallies.size; entry++) {
    out.count(tallies.user[entry]);
    out.count(tallies.content[entry]);
    out.float(tallies.weight[entry]);
    out.count(tallies.count[entry]);
  }
}

function readPlace(input: ByteReader, cellCount: number): Place {
  const cell = input.count(cellCount);
  const weight = input.float();
  const linkCells = input.list(() => input.count(cellCount));
  return { cell, weight, linkCells, linkSums: linkCells.map(() => input.float()) };
}

function readBody(input: ByteReader, history: History): void {
  history.requestCount = input.count();
  history.weightNow = input.float();
  history.weightAtStart = input.float();
  history.exposure = input.float();
  history.lastStep = input.float();
  history.clock.now = input.float();
  history.clock.counters = input.list(() => ({ slot: input.float(), offset: input.float() }));
  const cellCount = input.list(() => history.cells.add(input.text())).length;
  input.list(() => {
    const record = history.records[history.addUser(input.text())];
    record.weight = input.float();
    record.timedWeight = input.float();
    record.locatedByLog = input.count() === 1;
    record.lastRequest = input.count();
    record.places = input.list(() => readPlace(input, cellCount));
  });
  const contentIds = input.list(() => input.text());
  for (let left = input.count(); left > 0; left--) {
    const user = input.count(history.records.length);
    history.tallies.add(user, contentIds[input.count(contentIds.length)], input.float(), input.count());
  }
}

export function saveHistory(history: History): Uint8Array {
  const out = new ByteWriter();
  writeBody(out, history);
  const body = out.written();
  const snapshot = new Uint8Array(HEADER_BYTES + body.length);
  const header = new DataView(snapshot.buffer);
  [MAGIC, VERSION, checksum(body)].forEach((word, index) => header.setUint32(4 * index, word));
  snapshot.set(body, HEADER_BYTES);
  return snapshot;
}

/** Fills an empty history. Throws RunError for a damaged snapshot or one from a later release. */
export function restoreHistory(history: History, snapshot: Uint8Array): void {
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
    readBody(new ByteReader(body), history);
  } catch (error) {
    throw error instanceof RangeError ? damaged('its contents are cut short or out of range') : error;
  }
}
