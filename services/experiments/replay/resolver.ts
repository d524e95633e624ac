// Solves a recording's slots again, from the reports that each scheduler had.
import type { Controller } from '../../../lib/controller/index.js';
import { CONTROLLER } from '../../../lib/controller/policy.js';
import { DELIVERY_POLICIES } from '../../../lib/delivery/index.js';
import { servableUsers } from '../../../lib/delivery/servable.js';
import type { SlotRecord } from '../../../lib/figures/record.js';
import { wire } from '../../../lib/protocol/messages.js';
import type { RecordingHeader } from '../../../lib/recording/index.js';
import { Policy, type Decision } from '../../scheduler/policy.js';

export interface Resolved extends Decision {
  solveMs: number;
  servable: number;
  /** The zone's cells that were sent a grant. */
  cells: { report: wire.Report; index: number; grants: wire.UserGrant[]; bands: wire.Band[] }[];
  /** The policy started when the scheduler's did, and has been given every slot that it was. */
  inStep: boolean;
}

/** Another policy than the recorded one. */
export interface Substitute {
  name: string;
  controller?(zone: string): Pick<Controller, 'ask'>;
}

/** An overload stretches slots. */
export const slotMsOf = ({ settings }: RecordingHeader, { openings }: SlotRecord, zone?: string): number =>
  openings.find((opening) => opening.zone === (zone ?? opening.zone))?.slotMs ?? settings.slotMs;

/** Follows one zone's scheduler, and starts its policy afresh whenever that did. */
export class ZoneResolver {
  private readonly cellIds: Set<string>;
  private policy?: Policy;
  private epoch = 0;
  private lastSlot = -1;
  private inStep = true;
  private recorded?: { summary: wire.Summary; grants: wire.Grant[] };

  constructor(
    private readonly header: RecordingHeader,
    private readonly zone: string,
    private readonly substitute?: Substitute,
  ) {
    this.cellIds = new Set(header.cells.filter((cell) => cell.zone === zone).map(({ id }) => id));
  }

  /** Undefined where the scheduler solved nothing, or the recording lacks a part of what it solved. */
  async resolve(record: SlotRecord, summary: wire.Summary): Promise<Resolved | undefined> {
    const { cellIds, substitute } = this;
    this.follow(record, summary);
    if (summary.solveMs === 0 && summary.cells.length === 0) return undefined;
    for (const { cell } of summary.cells) cellIds.add(cell);
    const granted = new Set(summary.cells.map(({ cell }) => cell));
    const ours = <M extends wire.Report | wire.Grant>(messages: M[]): M[] =>
      messages.filter(({ cell, epoch }) => granted.has(cell) && epoch === summary.epoch);
    const reports = new Map(ours(record.reports).map((report) => [report.cell, report]));
    this.recorded = { summary, grants: ours(record.grants) };
    const whole =
      reports.size === granted.size && (substitute || this.recorded.grants.length === granted.size);
    if (!this.policy || !whole) {
      this.inStep = false;
      return undefined;
    }

    const present = [...cellIds].map((cell) => reports.get(cell));
    const problem = this.policy.belief.problem(
      present,
      [...cellIds],
      record.slot,
      slotMsOf(this.header, record, this.zone),
    );
    const startMs = performance.now();
    const decision = await this.policy.decide(problem);
    const solveMs = performance.now() - startMs;
    const cells = present.flatMap((report, index) => {
      if (!report) return [];
      const { users, bands } = decision.grants[index];
      const grants = users.map((grant) => new wire.UserGrant(grant));
      return { report, index, grants, bands: bands.map((band) => new wire.Band(band)) };
    });
    this.learnFrom(record.outcomes);
    const servable = servableUsers(problem, decision.solution);
    return { ...decision, solveMs, servable, cells, inStep: this.inStep };
  }

  /** The outcomes of the slot just resolved. Those of a later call replace the recorded ones. */
  learnFrom(outcomes: readonly wire.Outcome[]): void {
    for (const outcome of outcomes) if (outcome.epoch === this.epoch) this.policy?.belief.onOutcome(outcome);
  }

  private follow({ slot, openings }: SlotRecord, summary: wire.Summary): void {
    const { settings } = this.header;
    const name = this.substitute?.name ?? summary.deliveryPolicy;
    const injected = openings.find(({ zone }) => zone === this.zone)?.events ?? [];
    const stopped = [...settings.events, ...injected].some(
      (event) =>
        event.type === 'stop-scheduler' &&
        slot >= event.slot &&
        slot < event.slot + (event.slots ?? Infinity),
    );
    const unbroken = slot === this.lastSlot + 1;
    this.inStep &&= unbroken;
    const fresh = summary.epoch !== this.epoch || this.policy?.name !== name;
    [this.epoch, this.lastSlot] = [summary.epoch, slot];
    if (stopped || ![CONTROLLER, ...DELIVERY_POLICIES].includes(name)) {
      this.policy = undefined;
    } else if (fresh) {
      // After a gap, the scheduler's policy may have started in a slot that nobody heard.
      this.inStep = unbroken;
      const controller = this.substitute?.controller?.(this.zone) ?? this.recordedController();
      this.policy = new Policy(name, this.zone, settings, { controller, recorded: !this.substitute });
    }
  }

  /** A recording never makes us run code: its controller is stood in for by what that answered. */
  private recordedController(): Pick<Controller, 'ask'> {
    return {
      ask: async () => {
        const { summary, grants } = this.recorded!;
        if (summary.controllerFault) return { reason: 'crashed', detail: summary.controllerDetail };
        const bands = summary.bands.map(({ resourceBlocks, muted }) => {
          const silent = new Set(muted);
          return {
            resourceBlocks,
            cells: summary.cells.map(({ cell }) => cell).filter((id) => !silent.has(id)),
          };
        });
        const banded = bands.length > 0;
        const answered = grants.flatMap(({ cell, users }) =>
          users.map(({ user, resourceBlocks, airtime, mbps }) => ({
            user,
            cell,
            mbps,
            ...(banded ? { airtime } : { resourceBlocks }),
          })),
        );
        return { answer: banded ? { bands, grants: answered } : answered };
      },
    };
  }
}
