import { LIMITS } from '../../lib/limits.js';
import { Observer } from '../../lib/figures/observer/observer.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import type { wire } from '../../lib/protocol/messages.js';
import { ANY } from '../../lib/protocol/subjects.js';
import type { Context } from '../../lib/protocol/service.js';
import type { World } from '../../lib/model/world/types.js';

const REMEMBERED_LEADERS = 1_000;

export interface FeedListener {
  slot(record: SlotRecord): void;
  /** The network counts its slots anew: it is another run, perhaps of another scenario. */
  restarted(): void;
}

/** Keeps an observer on whatever zones and cells the network turns out to have, across its restarts. */
export class SlotFeed {
  /** The last slot that any zone opened. */
  opening?: wire.Slot;
  private readonly messenger: Messenger;
  private observer!: Observer;
  private readonly zones = new Map<string, wire.Slot | undefined>();
  private readonly leaders = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly world: World,
    private readonly listener: FeedListener,
  ) {
    this.messenger = new Messenger(context);
  }

  start(): void {
    this.messenger.on('slot', ANY, (opening) => this.onOpening(opening));
    this.observe();
  }

  /** A zone that is known before its first slot is followed from that slot. */
  expectZone(zone: string): void {
    if (this.zones.has(zone) || this.zones.size >= LIMITS.cells) return;
    this.zones.set(zone, undefined);
    if (this.zones.size > 1 || zone !== this.world.zones[0] || this.world.zones.length > 1) this.observe();
  }

  close(): void {
    this.messenger.close();
    this.observer.close();
  }

  private onOpening(opening: wire.Slot): void {
    const { zone, leader, epoch, slot, lockstep } = opening;
    const last = this.zones.get(zone);
    const behind = !!last && (epoch < last.epoch || slot < last.slot);
    // A leader that we know and that is behind has been deposed; a new one has begun another run.
    if (behind && this.leaders.has(leader)) return;
    const restarted = behind || (!!last && epoch === last.epoch && leader !== last.leader);
    if (this.leaders.size >= REMEMBERED_LEADERS) this.leaders.clear();
    this.leaders.add(leader);
    if (restarted) {
      this.zones.clear();
      this.zones.set(zone, opening);
      this.listener.restarted();
      this.observe();
    }
    this.expectZone(zone);
    if (this.zones.has(zone)) this.zones.set(zone, (this.opening = opening));
    // A slot that we joined midway never becomes whole, and lockstep would wait long for it.
    // Another zone's end of the last slot, or its experience, may still be on its way.
    const lagging = this.zones.size > 1 || this.world.hasFiniteTraffic;
    if (lockstep) this.observer.closeBefore(slot - (lagging ? 1 : 0));
  }

  private observe(): void {
    this.observer?.close();
    // The observer gets no cells from the scenario, which may be another network's: it counts those it hears.
    const world: World = {
      ...this.world,
      zones: this.zones.size > 0 ? [...this.zones.keys()] : this.world.zones,
      cells: [],
      cellIndex: () => -1,
      setInjectedEvents() {},
      requestingUsers: () => [],
    };
    this.observer = new Observer(this.context, { world, detail: true, newCells: true });
    let whole = false;
    this.observer.slots.add((record) => {
      // The first slot is partial unless we heard it open.
      if (whole || record.openings.length === record.zoneCount) this.listener.slot(record);
      whole = true;
    });
    this.observer.start();
  }
}
