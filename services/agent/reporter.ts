import type { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';
import { asReported } from '../../lib/model/heard-users.js';
import { isAbsent } from '../../lib/model/world/events.js';
import type { Cell } from '../../lib/model/world/types.js';
import type { DataPlane } from './data-plane.js';
import type { Radio, Sensed } from './radio.js';
import type { Offer } from './serving.js';

export interface ReporterParts {
  settings: Settings;
  cell: Cell;
  radio: Radio;
  dataPlane: DataPlane;
}

export interface Moment {
  epoch: number;
  slot: number;
  slotMs: number;
  numberedReports: boolean;
}

/** A cell's position in one slot, with its report ready to go. */
export interface OpenSlot extends Moment {
  sensed: Sensed;
  offer: Offer;
  cacheVersion: number;
  fetching: boolean;
  wantsGains: boolean;
  /** An emulated fault keeps the cell out of the slot. */
  absent: boolean;
  sendReport(): void;
}

/** Makes each slot's report: ahead of time where the radio allows, which keeps that work out of the loop. */
export class Reporter {
  /** In the order of their slots. */
  private prepared: OpenSlot[] = [];

  constructor(
    private readonly instance: string,
    private readonly messenger: Messenger,
    private readonly parts: ReporterParts,
  ) {}

  /** Makes the report of this slot unless it is made, and then those of the next while `more` says so. */
  prepare({ epoch, slot, slotMs, numberedReports }: Moment, more?: (count: number) => boolean): void {
    if (this.prepared.some((made) => made.slot === slot)) return;
    if (this.prepared.at(-1)?.slot !== slot - 1) this.prepared = [];
    let count = 0;
    do {
      const moment = { epoch, slot: slot + count++, slotMs, numberedReports };
      const sensed = this.parts.radio.lookAhead?.(moment.slot);
      if (!sensed) return;
      this.prepared.push(this.make(moment, sensed));
    } while (more?.(count));
  }

  open(moment: Moment, events?: wire.Event[]): OpenSlot {
    if (this.prepared[0]?.slot !== moment.slot) this.prepared = [];
    const prepared = this.prepared.shift();
    const { cache } = this.parts.dataPlane;
    const sensed = this.parts.radio.sense(moment.slot, events, prepared?.sensed);
    const sameCache =
      prepared?.cacheVersion === cache.version &&
      prepared.fetching === cache.fetching &&
      prepared.wantsGains === cache.wantsGains;
    const sameMoment =
      prepared?.epoch === moment.epoch &&
      prepared.slotMs === moment.slotMs &&
      prepared.numberedReports === moment.numberedReports;
    return sameCache && sameMoment && prepared.sensed === sensed ? prepared : this.make(moment, sensed);
  }

  private make({ epoch, slot, slotMs, numberedReports }: Moment, sensed: Sensed): OpenSlot {
    const { cell, dataPlane, settings } = this.parts;
    const { cache } = dataPlane;
    const { version: cacheVersion, fetching, wantsGains } = cache;
    const { users, carrierBlocks, canMute, requests } = sensed;
    const { id, txPowerDbm, resourceBlocks } = cell;
    const backhaulMbps = sensed.backhaulMbps * (fetching ? 1 - settings.cells.prefetchShare : 1);
    const cached = new Array<boolean>(users.user.length);
    for (let i = 0; i < cached.length; i++) cached[i] = users.cached?.[i] ?? cache.has(users.content[i]);
    const heard = asReported(users, cached, numberedReports);
    const offer = { cell: id, carrierBlocks, txPowerDbm, resourceBlocks, backhaulMbps, heard };
    const absent = isAbsent(sensed, settings, slotMs);
    const report = {
      cell: id,
      instance: this.instance,
      epoch,
      slot,
      cacheVersion,
      wantsGains: wantsGains || undefined,
    };
    const sendReport = this.messenger.prepare(
      'report',
      id,
      Object.assign(
        report,
        absent ? { absent } : { txPowerDbm, resourceBlocks, backhaulMbps, canMute, heard, requests },
      ),
    );
    return {
      epoch,
      slot,
      slotMs,
      numberedReports,
      sensed,
      offer,
      cacheVersion,
      fetching,
      wantsGains,
      absent,
      sendReport,
    };
  }
}
