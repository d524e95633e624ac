// Checks what a search is asked for, and fills in the rest.
import { InputError } from '../../../lib/errors.js';
import { CHAOS_DEFAULTS, LIMITS } from '../../../lib/limits.js';
import { EVENT_TYPES } from '../../../lib/model/settings.js';
import { quoted } from '../../../lib/runtime/text/phrases.js';
import type { Scenario } from '../../../lib/scenario/load.js';
import type { Expectation } from '../../../lib/scenario/schema/testing.js';
import { checkKeys, checkWhole } from '../network-input.js';
import { needsNats } from '../run.js';
import type { StormTerms } from './storms.js';
import type { ChaosOptions } from './types.js';

const OPTIONS = ['scenario', 'seed', 'controller', 'log', 'seeds', 'slots', 'window', 'skip', 'jobs', 'out'];

export function checkOptions(options: ChaosOptions): void {
  checkKeys('chaos', '{ scenario: "scenario.yaml" }', options, OPTIONS);
  const { seeds = 1, slots = 1, jobs = 1, window, skip = [], out } = options;
  checkWhole('seeds', seeds, 1);
  checkWhole('slots', slots, 1);
  checkWhole('jobs', jobs, 1, 1024);
  if (window !== undefined) {
    checkKeys('window', '{ from: 10, to: 60 }', window, ['from', 'to']);
    checkWhole("the window's first slot", window.from, 0);
    checkWhole("the window's last slot", window.to, window.from);
  }
  if (out !== undefined && (typeof out !== 'string' || !out)) throw new InputError('out: name a file.');
  if (!Array.isArray(skip)) throw new InputError('skip: give a list of event types.');
  const unknown = skip.findIndex((type) => !EVENT_TYPES.includes(type));
  if (unknown >= 0)
    throw new InputError(
      `skip: there is no event type ${quoted(String(skip[unknown]))}. The types are ${EVENT_TYPES.join(', ')}.`,
    );
  if (EVENT_TYPES.every((type) => skip.includes(type)))
    throw new InputError('skip: it leaves no type of event to try.');
}

/** `decides` says that a function takes the place of the scenario's controller. */
export function refuseUnfit(scenario: Scenario, decides: boolean): void {
  const { testbed, radio, events } = scenario.settings;
  const real = testbed ? 'testbed' : radio.driver && 'radio.driver';
  if (real)
    throw new InputError(
      `${real}: chaos runs many emulated networks at once, each of which must repeat exactly. Remove ${real} to try your policies on the emulated network.`,
    );
  if (needsNats(scenario) && !decides)
    throw new InputError(
      'delivery.controller: chaos runs embedded, with no NATS for a controller to answer over. Use a module or stdio.',
    );
  if (events.length >= LIMITS.events)
    throw new InputError(`events: the limit of ${LIMITS.events} leaves no room for chaos to add one.`);
}

/** The fewest slots in which every expectation can pass. */
function slotsNeeded(expectations: Expectation[]): number {
  const ends = expectations.map(({ from, to, recoversWithin = 0, holdSlots = 1 }) =>
    to === undefined ? from + recoversWithin + holdSlots : to + 1,
  );
  return Math.max(0, ...ends);
}

/** Events end where an expectation starts to count a recovery, and otherwise leave a quarter of the run for one. */
function usualWindow(expectations: Expectation[], slots: number): StormTerms['window'] {
  const recoveries = expectations.flatMap(({ from, recoversWithin }) =>
    recoversWithin !== undefined && from > 0 && from < slots ? from : [],
  );
  return { from: 0, to: (recoveries.length > 0 ? Math.min(...recoveries) : Math.ceil(0.75 * slots)) - 1 };
}

export function termsOf({ settings: { expect } }: Scenario, options: ChaosOptions): StormTerms {
  const {
    slots = Math.max(CHAOS_DEFAULTS.slots, slotsNeeded(expect), (options.window?.to ?? 0) + 1),
    window = usualWindow(expect, slots),
    skip = [],
  } = options;
  if (window.to >= slots)
    throw new InputError(`window: it ends in slot ${window.to}, but the last slot is ${slots - 1}.`);
  return { slots, window, types: EVENT_TYPES.filter((type) => !skip.includes(type)) };
}
