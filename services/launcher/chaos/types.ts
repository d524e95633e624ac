// These types are public.
import type { Verdict } from '../../../lib/figures/types.js';
import type { WorldEvent } from '../../../lib/model/settings.js';
import type { NetworkOptions, ScenarioObject } from '../types.js';

export interface ChaosOptions extends Pick<NetworkOptions, 'scenario' | 'seed' | 'controller' | 'log'> {
  /** How many combinations of events to try. */
  seeds?: number;
  /** The length of each run. */
  slots?: number;
  /** The first and the last slot in which an added event may be in force. */
  window?: { from: number; to: number };
  /** Types of event to leave out. */
  skip?: WorldEvent['type'][];
  /** Runs at a time, one for each core when absent. A `controller` function gets one at a time. */
  jobs?: number;
  /** Where to write the scenario that repeats a failure. */
  out?: string;
}

export interface ChaosFailure {
  /** The first that failed, counted from 1. */
  seed: number;
  /** The rule or expectation that `events` break. */
  verdict: Verdict;
  /** What is left of the seed's events and the scenario's own. */
  events: WorldEvent[];
  /** How many there were at first. */
  eventsBefore: number;
  /** Whether a fresh run of `scenario` failed in the same way. Absent if the search was stopped before that. */
  repeats?: boolean;
  /** Complete, with absolute paths. */
  scenario: ScenarioObject;
  /** With `out`: its absolute path, and unless the controller is a function, the command that runs it. */
  file?: string;
  command?: string;
}

export interface ChaosResult {
  passed: boolean;
  /** Those that ran, up to the first that failed. */
  seeds: number;
  slots: number;
  window: { from: number; to: number };
  failure?: ChaosFailure;
}
