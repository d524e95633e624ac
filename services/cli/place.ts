import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { startPlacementController } from '../../lib/controller/placement-controller.js';
import { controllerIn } from '../../lib/controller/policy-file.js';
import { InputError, RunError } from '../../lib/errors.js';
import { describeFault } from '../../lib/figures/counts.js';
import { PLACEMENT_POLICIES } from '../../lib/placement/index.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { createLog } from '../../lib/runtime/log.js';
import { printable, quoted } from '../../lib/runtime/text/phrases.js';
import { readDemand, type DemandInput, type PlacedContents } from '../../lib/inputs/problems/demand.js';
import { readProblemFile } from '../../lib/inputs/problems/file.js';
import { placementControllerSchema } from '../../lib/scenario/schema/testing.js';

/** A user's policy's answer to a problem file. Nothing stands in for it, since its answer is what was asked for. */
export async function placeByFile(path: string, file: string): Promise<PlacedContents> {
  if (!existsSync(file))
    throw new InputError(
      `--policy: ${quoted(file)} is no policy and no file. Give one of ${PLACEMENT_POLICIES.join(', ')}, or the path of a policy module or program.`,
    );
  const { input, contentIds, withLoads } = readProblemFile(path, (demand: DemandInput) =>
    readDemand(demand, 1),
  );
  const sizes = new Map([
    ...contentIds.map((id) => [id, 0] as const),
    ...Object.entries(input.contentBytes ?? {}),
  ]);
  let failure: Error | undefined;
  const context = { clock: wallClock, log: createLog('warn'), fail: (error: Error) => (failure = error) };
  const settings = placementControllerSchema.parse(controllerIn(resolve(file)));
  const controller = startPlacementController(context, settings);
  const answer = await controller.ask(input, (id) => sizes.get(id)).finally(controller.close);
  if (failure) throw failure;
  if ('reason' in answer) throw new RunError(printable(describeFault(answer, file)));
  return withLoads(answer);
}
