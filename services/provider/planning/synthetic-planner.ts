import type { World } from '../../../lib/model/world/types.js';
import type { PlacementPolicy } from '../../../lib/placement/index.js';
import { wire, type Content } from '../../../lib/protocol/messages.js';
import { ScenarioContents } from '../../../lib/testbed/synthetic.js';
import type { Inventory, Lists, Placed } from './placer.js';
import type { HistoryCounts, Knowledge, Planner } from './planner.js';

const renamed = (lists: Lists, rename: (id: string) => Content): Lists =>
  new Map([...lists].map(([cell, contents]) => [cell, contents.map(({ id }) => rename(id))]));

/** Has a testbed of synthetic contents planned by the planner of its emulated run, so that both start and learn alike. */
export class SyntheticPlanner implements Planner {
  private readonly contents: ScenarioContents;
  /** What each viewer last asked for a part of. */
  private readonly titles = new Map<string, string>();

  constructor(
    private readonly emulated: Planner,
    private readonly world: World,
  ) {
    this.contents = new ScenarioContents(world);
  }

  open(saved?: Knowledge): Promise<HistoryCounts> {
    this.titles.clear();
    return this.emulated.open(saved);
  }

  observe(records: Uint8Array[]): Promise<HistoryCounts> {
    return this.emulated.observe(records.map((record) => this.asEmulated(record)));
  }

  save(): Promise<Knowledge> {
    return this.emulated.save();
  }

  async plan(
    policy: PlacementPolicy,
    _inventory?: Inventory,
    cellIds?: string[],
    standing?: Lists,
  ): Promise<Placed> {
    const { contents, world } = this;
    const modelled = (name: string): Content => {
      const id = contents.idOf(name);
      return { id, bytes: world.contentBytes(id) };
    };
    const served = (id: string): Content => {
      const name = contents.nameOf(id);
      return { id: name, bytes: contents.bytesOf(name) };
    };
    const placed = await this.emulated.plan(
      policy,
      undefined,
      cellIds,
      standing && renamed(standing, modelled),
    );
    return { ...placed, cells: renamed(placed.cells, served) };
  }

  close(): Promise<void> {
    return this.emulated.close();
  }

  /** A title counts once, and not for each segment. */
  private asEmulated(record: Uint8Array): Uint8Array {
    let batch: wire.History;
    try {
      batch = wire.History.decode(record);
    } catch {
      // The planner counts it as dropped.
      return record;
    }
    const requests = batch.requests
      .filter((request) => this.begins(request))
      .map((request) => ({ ...request, content: this.contents.idOf(request.content) }));
    return wire.History.encode({ ...batch, requests }).finish();
  }

  private begins({ user, content }: wire.Request): boolean {
    const index = this.world.userIndex(user);
    if (index < 0 || this.world.classOf(index).traffic.kind !== 'video') return true;
    const last = this.titles.get(user);
    this.titles.set(user, content);
    return last !== content;
  }
}
