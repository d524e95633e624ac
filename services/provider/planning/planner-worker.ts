// The other end of ThreadPlanner.
import { parentPort, workerData } from 'node:worker_threads';
import { connectCalls } from '../../../lib/runtime/calls.js';
import { wallClock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import { asEmulated } from '../../../lib/scenario/for-load.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { startPlacer } from './own-placer.js';
import { InlinePlanner, type Planner } from './planner.js';
import { SyntheticPlanner } from './synthetic-planner.js';
import type { PlannerOwner } from './thread-planner.js';

const { settings, run } = workerData as { settings: Settings; run: string };
const { inputs } = await loadScenario(settings);
const owner = connectCalls<PlannerOwner>(parentPort!, {
  open: (...args) => planner.open(...args),
  observe: (...args) => planner.observe(...args),
  save: (...args) => planner.save(...args),
  plan: (...args) => planner.plan(...args),
  close: () => planner.close(),
} satisfies Planner);
const relay =
  (level: Exclude<keyof Log, 'child'>): Log['warn'] =>
  (fields, text) =>
    void owner.log.asEvent(level, fields, text);
const log: Log = {
  debug: relay('debug'),
  info: relay('info'),
  warn: relay('warn'),
  error: relay('error'),
  child: () => log,
};
const placer = startPlacer(
  { clock: wallClock, log, fail: (error) => void owner.unusable.asEvent(error.message) },
  settings,
);
const emulated = settings.testbed?.synthetic && asEmulated({ settings, inputs });
const inline = new InlinePlanner(
  emulated || { settings, inputs, world: createWorld(settings, inputs) },
  run,
  undefined,
  placer,
);
const planner: Planner = emulated ? new SyntheticPlanner(inline, emulated.world) : inline;
