import type { ControllerFault } from '../figures/types.js';
import type { Context } from '../protocol/service.js';
import type { DemandInput } from '../inputs/problems/demand-schema.js';
import { Controller, type Patience } from './controller.js';
import { localTransport, type LocalController } from './local-transport.js';
import { checkPlacement, type BytesOf } from './placement-answer.js';

export interface PlacementController {
  /** Each cell's contents, in the problem's order of cells. */
  ask(problem: DemandInput, bytesOf: BytesOf): Promise<string[][] | ControllerFault>;
  close(): Promise<void>;
}

/** Starts a placement policy of the user's own. */
export function startPlacementController(
  context: Pick<Context, 'clock' | 'log' | 'fail'>,
  settings: LocalController & Patience,
): PlacementController {
  const controller = new Controller<DemandInput>(
    context.clock,
    // Plans are rare, so a timeout is cheap beside a rest of several nights.
    { ...settings, neverRests: true },
    (events) => localTransport(context, 'placement.controller', settings, events)!,
  );
  return {
    async ask(problem, bytesOf) {
      const reply = await controller.ask(problem);
      return 'answer' in reply ? checkPlacement(problem.cells, reply.answer, bytesOf) : reply;
    },
    close: () => controller.close(),
  };
}
