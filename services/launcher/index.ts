// The package's one entry point. Whatever is exported here stays in every later release.
export type {
  BandedAnswer,
  ControllerAnswer,
  ControllerGrant,
  ControllerProblem,
  PlacementAnswer,
  PlacementFunction,
  PolicyFunction,
} from '../../lib/controller/types.js';
export type { DeliveryPolicy } from '../../lib/delivery/index.js';
export { solveSlot, type SlotGrant, type SlotResult } from '../../lib/delivery/slot.js';
export type { MeasuredSlotInput, SlotInput } from '../../lib/delivery/slot-check.js';
export { InputError, RunError } from '../../lib/errors.js';
export type {
  CellState,
  ClassFigures,
  ControllerFault,
  Culprit,
  Figures,
  Mode,
  RunResult,
  SlotState,
  UserState,
  Verdict,
} from '../../lib/figures/types.js';
export type { KeyChange, RecordingDiff, SlotChange } from '../../lib/recording/diff/types.js';
export { diffRecordings } from './thread/diff.js';
export type { PlacementPolicy } from '../../lib/placement/index.js';
export {
  placeContents,
  type DemandInput,
  type PlacedContents,
  type PlaceOptions,
} from '../../lib/inputs/problems/demand.js';
export type { CachePlan, Network, NetworkEvent, NetworkOptions, ScenarioObject } from './types.js';
export type { Environment, EnvironmentOptions, StepResult } from './environment/types.js';
export { createEnvironment, startNetwork } from './thread/handles.js';
export type { ChaosFailure, ChaosOptions, ChaosResult } from './chaos/types.js';
export { chaos } from './thread/chaos.js';
