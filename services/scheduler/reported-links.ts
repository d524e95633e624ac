// The users in the cells' reports, and the links that they have there.
import { dbmToMw } from '../../lib/model/radio/channel.js';
import type { HeardColumns } from '../../lib/model/heard-users.js';
import { MOST_KEPT_IDS } from '../../lib/model/world/numbering.js';
import { sum } from '../../lib/numeric/sum.js';
import type { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';

/** The links are in the order of the cells, and the barred ones follow all others. */
export class ReportedLinks {
  readonly userIndex = new Map<string, number>();
  /** Per user: its request, the power from cells of other zones, and all the power that it measured or 0. */
  readonly contents: string[] = [];
  readonly otherMw: number[] = [];
  readonly measuredMw: number[] = [];
  /** Per link. The arrays may be longer than `count`. */
  readonly user: Int32Array;
  readonly cell: Int32Array;
  readonly mw: Float64Array;
  readonly takesNoBackhaul: Uint8Array;
  count = 0;
  readonly firstBarred: number;
  /** A user is in many reports, and its number finds it faster than its id. An entry is the index plus one. */
  private readonly userByNumber: Int32Array;
  /** Per user, so that a cell which lists it twice has one link to it. */
  private readonly lastCell: Int32Array;

  constructor(reports: (wire.Report | undefined)[]) {
    const heardBy = reports.map((report) => report && heardIn(report));
    const most = sum(
      heardBy,
      (heard, cell) => (heard?.user.length ?? 0) + (reports[cell]?.overheard?.length ?? 0),
    );
    this.user = new Int32Array(most);
    this.cell = new Int32Array(most);
    this.mw = new Float64Array(most);
    this.takesNoBackhaul = new Uint8Array(most);
    this.lastCell = new Int32Array(most).fill(-1);
    this.userByNumber = new Int32Array(heardBy.some((heard) => heard?.numbers) ? MOST_KEPT_IDS : 0);
    heardBy.forEach((heard, cell) => heard && this.addHeard(cell, reports[cell]!.txPowerDbm, heard));
    this.firstBarred = this.count;
    reports.forEach(
      (report, cell) => report?.overheard?.length && this.addOverheard(cell, report, heardBy[cell]!),
    );
  }

  private addHeard(cell: number, txPowerDbm: number, heard: HeardColumns): void {
    const { userIndex, userByNumber, contents, lastCell, takesNoBackhaul } = this;
    const numbers = heard.numbers?.user;
    for (let i = 0; i < heard.user.length; i++) {
      const number = numbers && numbers[i] < userByNumber.length ? numbers[i] : -1;
      let user =
        number >= 0 && userByNumber[number] > 0 ? userByNumber[number] - 1 : userIndex.get(heard.user[i]);
      if (user === undefined) {
        userIndex.set(heard.user[i], (user = contents.length));
        contents.push(heard.content[i]);
        this.otherMw.push(heard.otherZonesMw?.[i] ?? 0);
        this.measuredMw.push(heard.totalMw?.[i] ?? 0);
      }
      if (number >= 0) userByNumber[number] = user + 1;
      if (lastCell[user] === cell) continue;
      takesNoBackhaul[this.count] = heard.cached?.[i] || heard.need?.[i]?.shared ? 1 : 0;
      this.add(user, cell, txPowerDbm + heard.gainDb[i]);
    }
  }

  /** A user that no cell offers to serve asks for nothing, and one that this cell offers to serve is not barred. */
  private addOverheard(cell: number, { txPowerDbm, overheard }: wire.Report, heard: HeardColumns): void {
    const { userIndex, lastCell } = this;
    for (const id of heard.user) lastCell[userIndex.get(id)!] = cell;
    for (const { user: id, gainDb } of overheard) {
      const user = userIndex.get(id);
      if (user !== undefined && lastCell[user] !== cell) this.add(user, cell, txPowerDbm + gainDb);
    }
  }

  private add(user: number, cell: number, receivedDbm: number): void {
    const link = this.count++;
    this.user[link] = user;
    this.cell[link] = this.lastCell[user] = cell;
    this.mw[link] = dbmToMw(receivedDbm);
  }
}
