// The environment's public types.
import type { BandedAnswer, ControllerAnswer, ControllerProblem } from '../../../lib/controller/types.js';
import type { ControllerFault, Figures } from '../../../lib/figures/types.js';
import type { NetworkOptions } from '../types.js';

export interface EnvironmentOptions extends Pick<NetworkOptions, 'scenario' | 'seed' | 'log'> {
  /** The length of an episode. 100 when absent. */
  slots?: number;
}

export interface StepResult {
  /** The next problem to answer. */
  observation: ControllerProblem;
  /**
   * The mean, by class weight, of ln(delivered Mbit/s) over all requests, each counted as at least 0.01 Mbit/s.
   * Under downloads and video a user counts ln(delivered / its cap), and 0 with nothing waiting. An invalid action
   * earns at least 1 less than serving nobody.
   */
  reward: number;
  /** Never true: a network has no final state. */
  terminated: boolean;
  /** The episode's last slot has run. */
  truncated: boolean;
  info: {
    /** Of the slots that ended in this step. Absent if none did. */
    figures?: Omit<Figures, 'loopMs' | 'solveMs' | 'controllerFaults'>;
    /** Why the built-in policy decided in an action's place. */
    fault?: ControllerFault;
  };
}

/** A network whose delivery the caller decides, a slot at a time. Calls are carried out in order. */
export interface Environment {
  /** Starts an episode. The first seed is by default the network's, and each later one a hash of the last. */
  reset(options?: { seed?: number }): Promise<{ observation: ControllerProblem; info: { seed: number } }>;
  /** The problem that the next step answers. */
  observe(): Promise<ControllerProblem>;
  /** With no action, the scenario's `delivery.policy` decides. */
  step(action?: ControllerAnswer | BandedAnswer | null): Promise<StepResult>;
  dispose(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
