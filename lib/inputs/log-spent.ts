// When a run has made every request of its log.
import type { WorldInputs } from '../model/world/inputs.js';
import { counted } from '../runtime/text/phrases.js';
import type { InputSettings } from './settings.js';

interface Loaded {
  settings: InputSettings;
  inputs?: WorldInputs;
}

/** The first slot in which the log has no request left. Absent if the run replays none, or loops it. */
export function logSpentSlot({ settings, inputs }: Loaded): number | undefined {
  const { demand, users, testbed } = settings;
  return inputs?.log && !demand.loop && !testbed ? inputs.log.steps * users.holdSlots : undefined;
}

/** What to tell a run of this many slots, if it outlasts its log or most of the log's users. */
export function logSpentWarnings(scenario: Loaded, slots = Infinity): string[] {
  const spentSlot = logSpentSlot(scenario);
  if (spentSlot === undefined) return [];
  const thinSlot = (scenario.inputs?.log?.medianSteps ?? Infinity) * scenario.settings.users.holdSlots;
  const fix = 'Set demand.loop to true to make the requests again.';
  const warnings: string[] = [];
  if (slots > thinSlot)
    warnings.push(
      `the log is spent for half of its users after ${counted(thinSlot, 'slot')}, so later slots have a lighter load. ${fix}`,
    );
  if (slots > spentSlot)
    warnings.push(`the log is spent after ${counted(spentSlot, 'slot')}, so later slots are idle. ${fix}`);
  return warnings;
}
