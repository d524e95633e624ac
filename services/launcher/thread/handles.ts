// The objects that the library's caller holds.
import { RunError } from '../../../lib/errors.js';
import type { RunResult, SlotState } from '../../../lib/figures/types.js';
import type { Environment, EnvironmentOptions } from '../environment/types.js';
import type { Network, NetworkOptions } from '../types.js';
import { Remote } from './remote.js';

/** Starts a whole network, and resolves when it stands ready before slot 0. */
export async function startNetwork(options: NetworkOptions = {}): Promise<Network> {
  const remote = await Remote.open('network', options);
  return {
    get slot() {
      return remote.snapshot!.slot;
    },
    step: (slots) => remote.call('step', slots),
    inject: (event) => remote.call('inject', event),
    setPolicy: (policy) => remote.call('setPolicy', policy),
    replan: (policy) => remote.call('replan', policy),
    plan: () => remote.call('plan'),
    agentVariables: (cell) => remote.call('agentVariables', cell),
    state() {
      const { state } = remote.snapshot!;
      if (!state) throw new RunError('no slot has run yet. Call step() first.');
      return JSON.parse(state) as SlotState;
    },
    result: () => JSON.parse(remote.snapshot!.result) as RunResult,
    dispose: () => remote.dispose(),
    [Symbol.asyncDispose]: () => remote.dispose(),
  };
}

/** Builds a network and its first plan, which every episode starts from. */
export async function createEnvironment(options: EnvironmentOptions = {}): Promise<Environment> {
  const remote = await Remote.open('environment', options);
  return {
    reset: (options) => remote.call('reset', options),
    observe: () => remote.call('observe'),
    step: (action) => remote.call('step', action),
    dispose: () => remote.dispose(),
    [Symbol.asyncDispose]: () => remote.dispose(),
  };
}
