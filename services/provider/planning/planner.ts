import { createLearner } from '../../../lib/learning/index.js';
import type { Learner } from '../../../lib/learning/types.js';
import { LIMITS } from '../../../lib/limits.js';
import { plansEarly, type PlacementPolicy } from '../../../lib/placement/index.js';
import { wire, type Content } from '../../../lib/protocol/messages.js';
import { historyAbsurdity } from '../../../lib/protocol/sanity.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import type { WorldInputs } from '../../../lib/model/world/inputs.js';
import type { World } from '../../../lib/model/world/types.js';
import { builtInPlacer } from './built-in-placer.js';
import { forCells } from './cells-in-service.js';
import { inventoryDemand } from './inventory.js';
import type { Inventory, Lists, Placed, Placer, Task } from './placer.js';

/** What has been learnt, and the last batch counted from each `epoch zone`. */
export interface Knowledge {
  model: Uint8Array;
  marks: [sender: string, slot: number, part: number][];
}

export interface HistoryCounts {
  requests: number;
  /** The slot in which a move in demand last called for a plan. */
  dueSlot?: number;
  dropped: ('duplicate' | 'undecodable' | 'absurd')[];
}

/** The provider's heavy work, behind a port so that it can run on another thread. */
export interface Planner {
  /** Forgets everything, and starts from `saved` if given. */
  open(saved?: Knowledge): Promise<HistoryCounts>;
  observe(records: Uint8Array[]): Promise<HistoryCounts>;
  save(): Promise<Knowledge>;
  /**
   * With an `inventory`, it places that instead of the scenario's contents. `cellIds` are by default the
   * scenario's. With `standing` lists, it changes them only where that pays.
   */
  plan(policy: PlacementPolicy, inventory?: Inventory, cellIds?: string[], standing?: Lists): Promise<Placed>;
  close(): Promise<void>;
}

export class InlinePlanner implements Planner {
  private learner!: Learner;
  private marks = new Map<string, [slot: number, part: number]>();

  constructor(
    private readonly scenario: { settings: Settings; inputs: WorldInputs; world: World },
    private readonly run: string,
    /** The first plan, where it is known already. */
    private known?: Map<string, Content[]>,
    /** The planner closes it. */
    private readonly placer: Placer = builtInPlacer(scenario.settings),
  ) {}

  async open(saved?: Knowledge): Promise<HistoryCounts> {
    const { settings, inputs, world } = this.scenario;
    const demand = settings.testbed ? 'real' : 'emulated';
    const watches = plansEarly(settings.placement.policy) ? demand : undefined;
    this.learner = createLearner(settings, inputs, world, saved?.model, watches);
    this.marks = new Map(saved?.marks.map(([sender, slot, part]) => [sender, [slot, part]]));
    return this.observe([]);
  }

  async observe(records: Uint8Array[]): Promise<HistoryCounts> {
    const dropped = records.flatMap((record) => this.count(record) ?? []);
    return { requests: this.learner.requestCount, dueSlot: this.learner.dueSlot, dropped };
  }

  async save(): Promise<Knowledge> {
    return { model: this.learner.save(), marks: [...this.marks].map(([sender, mark]) => [sender, ...mark]) };
  }

  async plan(
    policy: PlacementPolicy,
    inventory?: Inventory,
    cellIds = this.scenario.world.cells.map(({ id }) => id),
    standing?: Lists,
  ): Promise<Placed> {
    const { known } = this;
    this.known = undefined;
    if (known) return { cells: known };
    const given = inventory
      ? inventoryDemand(this.scenario.settings, this.learner, inventory)
      : this.modelledDemand(cellIds);
    return this.placer.place({ ...given, policy, standing });
  }

  close(): Promise<void> {
    return this.placer.close();
  }

  private modelledDemand(cellIds: string[]): Pick<Task, 'demand' | 'content'> {
    const { settings, world } = this.scenario;
    const demand = forCells(this.learner.demand(), cellIds, settings);
    // Requests can bring contents that the scenario lacks. They are numbered after its own.
    const others = new Set<string>();
    for (let index = world.contentCount; index < demand.problem.contentCount; index++)
      others.add(demand.contentId(index));
    const exists = (id: string): boolean => others.has(id) || world.model.contentIndex(id) >= 0;
    return { demand, content: (id) => (exists(id) ? { id, bytes: world.contentBytes(id) } : undefined) };
  }

  /** A leader appends in order, so a batch at or below its mark is a repeat. */
  private count(record: Uint8Array): HistoryCounts['dropped'][number] | undefined {
    let batch: wire.History;
    try {
      batch = wire.History.decode(record);
    } catch {
      return 'undecodable';
    }
    if (batch.run !== this.run) return undefined;
    if (historyAbsurdity(batch)) return 'absurd';
    const sender = `${batch.epoch} ${batch.zone}`;
    const [slot, part] = this.marks.get(sender) ?? [-1, -1];
    if (batch.slot < slot || (batch.slot === slot && batch.part <= part)) return 'duplicate';
    this.marks.delete(sender);
    this.marks.set(sender, [batch.slot, batch.part]);
    if (this.marks.size > LIMITS.historySenders) this.marks.delete(this.marks.keys().next().value!);
    this.learner.observe(batch);
    return undefined;
  }
}
