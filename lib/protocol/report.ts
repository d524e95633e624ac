// A report's users travel as rows or as numbered columns. Inside Cellhaul they are columns.
import type { Reader, Writer } from 'protobufjs/minimal.js';
import { columnsOf, rowsOf, type HeardColumns } from '../model/heard-users.js';
import { cellhaul } from './generated/wire.js';
import { fromNumbered, toNumbered } from './numbered-users.js';

import wire = cellhaul.v1;

export type ReportFields = wire.IReport & {
  /** In place of `users`. */
  heard?: HeardColumns;
};

/** A report whose users may be columns. It makes `users` from them when asked. */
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

  static override encode(fields: ReportFields, writer?: Writer): Writer {
    const { heard } = fields;
    // Whoever stores or passes on a report that it received gives the users plainly.
    if (!heard || fields instanceof Report) return wire.Report.encode(fields, writer);
    const users = heard.numbers ? { numbered: toNumbered(heard, heard.numbers) } : { users: rowsOf(heard) };
    return wire.Report.encode({ ...fields, ...users }, writer);
  }

  static override decode(source: Reader | Uint8Array): Report {
    const { numbered, ...fields } = wire.Report.decode(source);
    const report = new Report(fields);
    if (!numbered) return report;
    if (fields.users.length > 0) throw new Error('it has both numbered and plain users');
    report.heard = fromNumbered(numbered as wire.NumberedUsers);
    return report;
  }
}

export function heardIn(report: wire.Report): HeardColumns {
  return report instanceof Report ? (report.heard ??= columnsOf(report.users)) : columnsOf(report.users);
}
