// Reports are most of the traffic, so their users are coded by hand, to and from columns. The bytes
// mean the same to every protobuf reader, and whatever is out of the ordinary goes to the generated code.
import protobuf from 'protobufjs/minimal.js';
import { columnsOf, rowAt, rowsOf, type HeardColumns } from '../model/heard-users.js';
import { cellhaul } from './generated/wire.js';
import { IdReader } from './id-reader.js';
import { fromNumbered, toNumbered } from './numbered-users.js';

import wire = cellhaul.v1;

/** A field's number, shifted past its wire type. */
const TAG = {
  users: (9 << 3) | 2,
  user: (1 << 3) | 2,
  content: (2 << 3) | 2,
  gainDb: (3 << 3) | 1,
  cached: 4 << 3,
  otherZonesMw: (5 << 3) | 1,
  totalMw: (6 << 3) | 1,
  lasting: 7 << 3,
} as const;
/** The length of an ordinary entry fits one byte. */
const MOST_ENTRY_BYTES = 127;
/** What an entry takes at most, beside its two ids. */
const FIXED_ENTRY_BYTES = 35;

const scratch = new Uint8Array(2 ** 14);
const scratchView = new DataView(scratch.buffer);

export type ReportFields = wire.IReport & {
  /** In place of `users`. */
  heard?: HeardColumns;
};

/** A report whose users are columns. It makes `users` from them when asked. */
export class Report extends wire.Report {
  declare heard?: HeardColumns;
  declare private rows?: wire.HeardUser[];

  static {
    // The generated types allow no accessor here.
    Object.defineProperty(this.prototype, 'users', {
      get(this: Report) {
        return (this.rows ??= this.heard ? rowsOf(this.heard).map((row) => new wire.HeardUser(row)) : []);
      },
      set(this: Report, users: wire.HeardUser[]) {
        this.rows = users.length > 0 ? users : undefined;
      },
    });
  }

  static override encode(fields: ReportFields, writer = protobuf.Writer.create()): protobuf.Writer {
    wire.Report.encode(fields, writer);
    const { heard } = fields;
    // A report that was received has just given its users plainly.
    if (!heard || fields instanceof Report || fields.users?.length) return writer;
    if (heard.numbers) wire.Report.encode({ numbered: toNumbered(heard, heard.numbers) }, writer);
    else writeUsers(heard, writer);
    return writer;
  }

  static override decode(source: protobuf.Reader | Uint8Array): Report {
    const bytes = source instanceof protobuf.Reader ? source.buf : source;
    const report = decodeOrdinary(bytes) ?? new Report(wire.Report.decode(new IdReader(bytes)));
    if (!report.numbered) return report;
    if (heardIn(report).user.length > 0) throw new Error('it has both numbered and plain users');
    report.heard = fromNumbered(report.numbered as wire.NumberedUsers);
    // Whoever stores or passes on the report gives its users plainly.
    report.numbered = null;
    return report;
  }
}

export function heardIn(report: wire.Report): HeardColumns {
  return report instanceof Report ? (report.heard ??= columnsOf(report.users)) : columnsOf(report.users);
}

/** Returns where the text ends, or -1 if it is not ASCII. */
function writeId(tag: number, id: string, at: number): number {
  scratch[at++] = tag;
  scratch[at++] = id.length;
  let allBits = 0;
  for (let i = 0; i < id.length; i++) {
    const code = id.charCodeAt(i);
    scratch[at++] = code;
    allBits |= code;
  }
  return allBits < 0x80 ? at : -1;
}

function writeDouble(tag: number, value: number | undefined, at: number): number {
  if (value === undefined || value === 0) return at;
  scratch[at] = tag;
  scratchView.setFloat64(at + 1, value, true);
  return at + 9;
}

function writeFlag(tag: number, value: boolean | undefined, at: number): number {
  if (!value) return at;
  scratch[at] = tag;
  scratch[at + 1] = 1;
  return at + 2;
}

function writeUsers(heard: HeardColumns, writer: protobuf.Writer): void {
  const { user, content, gainDb, cached, otherZonesMw, totalMw, lasting } = heard;
  let start = 0;
  for (let i = 0; i < user.length; i++) {
    const short = user[i].length + content[i].length + FIXED_ENTRY_BYTES <= MOST_ENTRY_BYTES;
    let at = short ? writeId(TAG.user, user[i], start + 2) : -1;
    if (at >= 0) at = writeId(TAG.content, content[i], at);
    if (at >= 0) {
      at = writeDouble(TAG.gainDb, gainDb[i], at);
      if (cached) at = writeFlag(TAG.cached, cached[i], at);
      if (otherZonesMw) at = writeDouble(TAG.otherZonesMw, otherZonesMw[i], at);
      if (totalMw) at = writeDouble(TAG.totalMw, totalMw[i], at);
      if (lasting) at = writeFlag(TAG.lasting, lasting[i], at);
      scratch[start] = TAG.users;
      scratch[start + 1] = at - start - 2;
      start = at;
      if (start + 2 + MOST_ENTRY_BYTES <= scratch.length) continue;
    }
    writer.raw(scratch.subarray(0, start));
    start = 0;
    if (at < 0) wire.Report.encode({ users: [rowAt(heard, i)] }, writer);
  }
  writer.raw(scratch.subarray(0, start));
}

/** A report whose users are all ordinary entries, one after another. */
function decodeOrdinary(bytes: Uint8Array): Report | undefined {
  const reader = new IdReader(bytes);
  while (reader.pos < bytes.length && bytes[reader.pos] !== TAG.users) {
    const tag = reader.uint32();
    reader.skipType(tag & 7, 0, tag >>> 3);
  }
  const start = reader.pos;
  let end = start;
  let count = 0;
  for (; end + 1 < bytes.length && bytes[end] === TAG.users && bytes[end + 1] <= MOST_ENTRY_BYTES; count++)
    end += 2 + bytes[end + 1];
  const heard = end <= bytes.length && readUsers(reader, count);
  if (!heard) return undefined;
  const before = bytes.subarray(0, start);
  const others = wire.Report.decode(
    new IdReader(end === bytes.length ? before : Buffer.concat([before, bytes.subarray(end)])),
  );
  if (others.users.length > 0) return undefined;
  const report = new Report(others);
  report.heard = heard;
  return report;
}

/** Undefined unless every entry has both ids, and nothing but known fields in their order. */
function readUsers(reader: IdReader, count: number): HeardColumns | undefined {
  const bytes = reader.buf;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const user = new Array<string>(count);
  const content = new Array<string>(count);
  const gainDb = new Array<number>(count);
  const cached = new Array<boolean>(count);
  let otherZonesMw: number[] | undefined;
  let totalMw: number[] | undefined;
  let lasting: boolean[] | undefined;
  for (let i = 0, at = reader.pos; i < count; i++) {
    const end = at + 2 + bytes[at + 1];
    if (bytes[at + 2] !== TAG.user) return undefined;
    reader.pos = at + 3;
    user[i] = reader.stringVerify();
    if (bytes[reader.pos++] !== TAG.content) return undefined;
    content[i] = reader.stringVerify();
    at = reader.pos;
    gainDb[i] = 0;
    if (at + 9 <= end && bytes[at] === TAG.gainDb) {
      gainDb[i] = view.getFloat64(at + 1, true);
      at += 9;
    }
    cached[i] = at + 2 <= end && bytes[at] === TAG.cached && bytes[at + 1] === 1;
    if (cached[i]) at += 2;
    if (at + 9 <= end && bytes[at] === TAG.otherZonesMw) {
      (otherZonesMw ??= new Array<number>(count).fill(0))[i] = view.getFloat64(at + 1, true);
      at += 9;
    }
    if (at + 9 <= end && bytes[at] === TAG.totalMw) {
      (totalMw ??= new Array<number>(count).fill(0))[i] = view.getFloat64(at + 1, true);
      at += 9;
    }
    if (at + 2 <= end && bytes[at] === TAG.lasting && bytes[at + 1] === 1) {
      (lasting ??= new Array<boolean>(count).fill(false))[i] = true;
      at += 2;
    }
    if (at !== end) return undefined;
  }
  return { user, content, gainDb, strongest: undefined, otherZonesMw, totalMw, cached, lasting };
}
