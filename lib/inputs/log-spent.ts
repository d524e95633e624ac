// When a run has made every request of its log.
import type { WorldInputs } from '../model/world/inputs.js';
import { logStepSlots } from '../model/world/requests.js';
import { counted } from '../runtime/text/phrases.js';
import type { InputSettings } from './settings.js';

interface Loaded {
  settings: InputSettings;
  inputs?: WorldInputs;
}

/** The first slot in which the log has no request left. Absent if the run replays none, or loops it. */
export function logSpentSlot({ settings, inputs }: Loaded): number | undefined {
  const { demand, testbed } = settings;
  return inputs?.log && !demand.loop && !testbed
    ? Math.ceil(inputs.log.steps * logStepSlots(settings))
    : undefined;
}

/** What to tell a run of this many slots, if it outlasts its log or most of the log's users. */
export function logSpentWarnings(scenario: Loaded, slots = Infinity): string[] {
  const spentSlot = logSpentSlot(scenario);
  if (spentSlot === undefined) return [];
  const { medianSteps, arrivals } = scenario.inputs!.log!;
  const later = arrivals ? 'nothing more arrives' : 'later slots are idle';
  const thinSlot = Math.ceil((medianSteps ?? Infinity) * logStepSlots(scenario.settings));
  const fix = 'Set demand.loop to true to make the requests again.';
  const warnings: string[] = [];
  if (slots > thinSlot)
    warnings.push(
      `the log is spent for half of its users after ${counted(thinSlot, 'slot')}, so later slots have a lighter load. ${fix}`,
    );
  if (slots > spentSlot)
    warnings.push(`the log is spent after ${counted(spentSlot, 'slot')}, so ${later}. ${fix}`);
  return warnings;
}
