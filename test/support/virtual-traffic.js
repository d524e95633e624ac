// Runs a scenario's services in virtual time.
import { createWorld } from '../../dist/lib/model/world/index.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { VirtualRun } from '../../dist/services/launcher/virtual-run.js';
import { InlinePlanner } from '../../dist/services/provider/planning/planner.js';

/** Calls back with each slot's record and counts. */
export async function runVirtually(input, slots, onSlot) {
  const scenario = await loadScenario(input);
  const world = createWorld(scenario.settings, scenario.inputs);
  const planner = new InlinePlanner({ ...scenario, world }, '');
  await planner.open();
  const { cells: firstPlan } = await planner.plan(scenario.settings.placement.policy);
  const run = new VirtualRun({ scenario, world, firstPlan, slots });
  run.slots.add(onSlot);
  await run.start();
  await run.run();
}

/** One cell whose downloads all miss, so that its backhaul of 10 Mbit/s is a processor-sharing queue. */
export async function sharedBackhaul(load, slots, policy = 'coordinated', seed = 1) {
  const fileBytes = 1e6;
  const scenario = {
    seed,
    radio: { shadowingDb: 0 },
    cells: { grid: { rows: 1, columns: 1 }, cacheItems: 0, backhaulMbps: 10 },
    users: { count: 60 },
    demand: { contents: 10 },
    traffic: { kind: 'downloads', fileBytes, offeredMbps: 10 * load },
    placement: { policy: 'global-popularity' },
    delivery: { policy },
  };
  const files = [];
  await runVirtually(scenario, slots, ({ slot, experiences }) => {
    for (const { file } of experiences.flatMap(({ users }) => users))
      if (file?.finished)
        files.push({ arrivalMs: 100 * Math.floor(slot + 1 - file.ageMs / 100 + 1e-9), ms: file.ageMs });
  });
  return { files, aloneMs: 800 };
}

/** The times in a fluid processor-sharing queue with these arrivals, which must be in order. */
export function processorSharingMs(arrivalsMs, aloneMs) {
  const times = [];
  // Files are of one size, so they leave in the order in which they came.
  const present = [];
  let [nowMs, workMs] = [0, 0];
  for (const arrivalMs of [...arrivalsMs, Infinity]) {
    while (present.length > 0) {
      const leavesMs = nowMs + (present[0].doneAt - workMs) * present.length;
      if (leavesMs > arrivalMs) break;
      [nowMs, workMs] = [leavesMs, present[0].doneAt];
      times.push(leavesMs - present.shift().arrivalMs);
    }
    if (present.length > 0) workMs += (arrivalMs - nowMs) / present.length;
    nowMs = arrivalMs;
    present.push({ arrivalMs, doneAt: workMs + aloneMs });
  }
  return times;
}
