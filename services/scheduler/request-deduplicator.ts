// A download is reported in every slot that it takes, and a miss takes more than a hit. Learning from
// those slots would favour what is slow over what is popular, so each such request is picked out once.
import type { MeasuredProblem } from '../../lib/delivery/bands.js';
import { TESTBED_LIMITS } from '../../lib/limits.js';
import { wire } from '../../lib/protocol/messages.js';
import { heardIn } from '../../lib/protocol/report.js';
import type { SlotRequests } from './history-batches.js';
import { buildProblem } from './slot-problem.js';

type Reports = (wire.Report | undefined)[];

const keyOf = ({ user, content, requestId }: wire.HeardUser): string =>
  JSON.stringify([user, content, requestId]);

export class RequestDeduplicator {
  /** The requests with an id that have been counted, oldest first. */
  private readonly counted = new Set<string>();
  /** Those with none that are going on, and the cells that list each. */
  private standing = new Map<string, number[]>();

  /** What to learn from a slot whose `reports` gave the problem `solved`. */
  sift(reports: Reports, solved: MeasuredProblem): SlotRequests[] {
    const lasting = new Set<string>();
    for (const heard of reports.map((report) => report && heardIn(report)))
      heard?.lasting?.forEach((lasts, i) => lasts && lasting.add(heard.user[i]));
    const unmarked = (report: wire.Report): wire.IReport => ({
      users: report.users.filter(({ user }) => !lasting.has(user)),
    });
    const problemOf = (changes: (report: wire.Report, cell: number) => wire.IReport): MeasuredProblem => {
      // A field that the wire left out has its default on the prototype, which a plain copy would lose.
      const changed = reports.map(
        (report, cell) => report && new wire.Report({ ...report, ...changes(report, cell) }),
      );
      return buildProblem(changed, solved.cellIds, solved.powers.radio, solved.turn ?? 0);
    };
    const listed = reports.map((report) => report?.requests);
    const begun = this.begun(listed);
    const sifted: SlotRequests[] = [{ problem: lasting.size > 0 ? problemOf(unmarked) : solved }];
    if (begun.size === 0) return sifted;
    // Each request stands in as a user, so that it gets the links of every cell that lists it.
    const problem = problemOf((_, cell) => ({
      users: listed[cell]!.map((request) => new wire.HeardUser({ ...request, user: keyOf(request) })).filter(
        ({ user }) => begun.has(user),
      ),
      overheard: [],
    }));
    const userIds = problem.userIds.map((key) => begun.get(key)!);
    return [...sifted, { problem: { ...problem, userIds }, distinct: true }];
  }

  /** The user of each request that has not been counted, by key. */
  private begun(listed: (wire.HeardUser[] | undefined)[]): Map<string, string> {
    const begun = new Map<string, string>();
    const standing = new Map<string, number[]>();
    // A missing report does not end a request.
    for (const [key, cells] of this.standing) {
      const silent = cells.filter((cell) => !listed[cell]);
      if (silent.length > 0) standing.set(key, silent);
    }
    listed.forEach((requests, cell) => {
      for (const request of requests ?? []) {
        const key = keyOf(request);
        if (!this.counted.has(key) && !this.standing.has(key)) begun.set(key, request.user);
        if (request.requestId) this.counted.add(key);
        else standing.set(key, [...(standing.get(key) ?? []), cell]);
      }
    });
    this.standing = standing;
    for (const key of this.counted) {
      if (this.counted.size <= TESTBED_LIMITS.countedRequests) break;
      this.counted.delete(key);
    }
    return begun;
  }
}
