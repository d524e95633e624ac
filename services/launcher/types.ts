// The library's public types. They are plain, so that they need no other package's.
import type { BandedAnswer, ControllerAnswer, PolicyFunction } from '../../lib/controller/types.js';
import type { DeliveryPolicy } from '../../lib/delivery/index.js';
import type { ControllerFault, Figures, Mode, RunResult, SlotState } from '../../lib/figures/types.js';
import type { FigurePath } from '../../lib/scenario/schema/figure-names.js';
import type { PlacementPolicy } from '../../lib/placement/index.js';
import type { WorldEvent } from '../../lib/model/settings.js';

/** An event of a scenario. Without a `slot`, or with one that has passed, it starts in the next. */
export type NetworkEvent = Omit<WorldEvent, 'slot'> & { slot?: number };

/** Other keys are those of docs/reference/scenario.md, and are checked when the network starts. */
type Section<Keys = unknown> = Partial<Keys> & Record<string, unknown>;

export type ScenarioObject = Section<{
  seed: number;
  slotMs: number;
  radio: Section;
  cells: Section<{
    grid: Section<{ rows: number; columns: number }>;
    cacheItems: number;
    backhaulMbps: number;
  }>;
  users: Section<{ count: number; locations: number; minRateMbps: number }>;
  demand: Section<{ contents: number; zipf: number }>;
  placement: Section<{
    policy: PlacementPolicy;
    everySlots: number;
    controller: Section<{ module: string; stdio: string[] }>;
  }>;
  delivery: Section<{
    policy: DeliveryPolicy;
    controller: Section<{
      module: string;
      stdio: string[];
      command: string[];
      external: boolean;
      active: boolean;
    }>;
  }>;
  events: WorldEvent[];
  expect: Section<{ figure: FigurePath; min: number; max: number; from: number; to: number }>[];
}>;

export interface NetworkOptions {
  /** A YAML or JSON file, or its content. Every default when absent. */
  scenario?: string | ScenarioObject;
  /** `embedded` when absent. */
  mode?: Mode;
  /** Replaces the scenario's. */
  seed?: number;
  /** Changes keys of the scenario, such as `{ 'cells.backhaulMbps': 5 }`. */
  set?: Record<string, unknown>;
  /** Decides delivery in an embedded network, in place of any controller that the scenario names. */
  controller?: PolicyFunction<ControllerAnswer | BandedAnswer>;
  /** For `processes`. Where absent, a private server is started. */
  natsUrl?: string;
  redisUrl?: string;
  /** Keeps networks apart on shared servers. Random when absent. */
  network?: string;
  agentsPerProcess?: number;
  /** Cells whose agents you start, with `agentVariables`. Calls that need the network wait for them. */
  externalAgents?: string[];
  /** A file to record to. */
  record?: string;
  /** Takes warnings and errors, a line at a time. They go to stderr when absent. */
  log?(line: string): void;
}

export interface CachePlan {
  version: number;
  policy: PlacementPolicy;
  /** Set if `policy` made this plan in the place of the scenario's `placement.controller`. */
  controllerFault?: ControllerFault;
  /** What each cell should hold, most valuable first. It fetches them in the slots that follow. */
  cells: { id: string; contents: string[] }[];
}

/** A network in lockstep, which stands still between calls. Calls are carried out in order. */
export interface Network {
  /** The next slot to run. */
  readonly slot: number;
  /** Runs this many slots, one by default, and gives their figures. */
  step(slots?: number): Promise<Figures>;
  inject(event: NetworkEvent): Promise<void>;
  /** `controller` is the scenario's own. */
  setPolicy(policy: DeliveryPolicy | 'controller'): Promise<void>;
  /** Runs placement now, with this policy from now on. */
  replan(policy?: PlacementPolicy): Promise<CachePlan>;
  plan(): Promise<CachePlan>;
  /** The environment variables with which the agent of one of `externalAgents` connects. */
  agentVariables(cell: string): Promise<Record<string, string>>;
  /** The last slot. Throws before the first. */
  state(): SlotState;
  /** Every slot so far. */
  result(): RunResult;
  /** Stops everything that it started. It may be called again. */
  dispose(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
