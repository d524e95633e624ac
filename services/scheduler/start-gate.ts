import { TIMING } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Clock } from '../../lib/runtime/clock.js';

export interface GateOptions {
  /** The cells of our zone. */
  cellIds: string[];
  /** The other zones, whose schedulers answer for their cells. */
  zones: string[];
  /** The scenario's hash. */
  scenario: string;
  /** Hold slot 0 back until everyone is there, however long that takes. */
  waitForAll: boolean;
  /** The users need the traffic service. */
  traffic?: boolean;
}

/** Decides when a network that has never run may open slot 0. */
export class StartGate {
  private readonly absent: Set<string>;
  private readonly unplanned: Set<string>;
  /** With the number of cells that each still waits for. */
  private readonly unreadyZones: Map<string, number | undefined>;
  private trafficRuns = false;
  private lastProgressMs?: number;

  constructor(
    private readonly clock: Clock,
    private readonly options: GateOptions,
  ) {
    this.absent = new Set(options.cellIds);
    this.unplanned = new Set(options.cellIds);
    this.unreadyZones = new Map(options.zones.map((zone) => [zone, undefined]));
  }

  get waitsForAll(): boolean {
    return this.options.waitForAll;
  }

  get awaitedCells(): number {
    return this.unplanned.size;
  }

  private get awaitsTraffic(): boolean {
    return !!this.options.traffic && !this.trafficRuns;
  }

  onAgent(cell: string, plan: wire.Plan | null): void {
    if (this.absent.delete(cell) || this.lastProgressMs === undefined)
      this.lastProgressMs = this.clock.nowMs();
    if (plan?.scenario === this.options.scenario) this.unplanned.delete(cell);
  }

  forget(cell: string): void {
    this.absent.delete(cell);
    this.unplanned.delete(cell);
  }

  onService({ role, name, state, awaitedCells }: wire.Presence): void {
    if (role === 'scheduler' && state !== 'standby' && this.unreadyZones.has(name)) {
      if (awaitedCells < (this.unreadyZones.get(name) ?? 1)) this.lastProgressMs = this.clock.nowMs();
      if (awaitedCells > 0) this.unreadyZones.set(name, awaitedCells);
      else this.unreadyZones.delete(name);
    }
    if (role === 'traffic' && state === 'running') this.trafficRuns = true;
    if (state === 'planning' && this.lastProgressMs !== undefined) this.lastProgressMs = this.clock.nowMs();
  }

  get open(): boolean {
    if (this.unplanned.size === 0 && this.unreadyZones.size === 0 && !this.awaitsTraffic) return true;
    const quietMs = this.clock.nowMs() - (this.lastProgressMs ?? Infinity);
    return !this.options.waitForAll && quietMs >= TIMING.startWaitMs;
  }

  waitingFor(): object {
    const some = (names: Iterable<string>): string[] => [...names].slice(0, 10);
    return {
      agents: some(this.absent),
      manifests: some(this.unplanned),
      zones: some(this.unreadyZones.keys()),
      ...(this.awaitsTraffic && { traffic: true }),
    };
  }
}
