// When a run has made every request of its log.
import type { WorldInputs } from '../../model/world/inputs.js';
import { counted } from '../../runtime/text/phrases.js';
import type { Settings } from '../schema/settings.js';

interface Loaded {
  settings: Settings;
  inputs?: WorldInputs;
}

/** The first slot in which the log has no request left. Absent if the run replays none, or loops it. */
export function logSpentSlot({ settings, inputs }: Loaded): number | undefined {
  const { demand, users, testbed } = settings;
  return inputs?.log && !demand.loop && !testbed ? inputs.log.steps * users.holdSlots : undefined;
}

/** What to tell a run of this many slots, if it outlasts its log. */
export function logSpentWarning(scenario: Loaded, slots = Infinity): string | undefined {
  const spentSlot = logSpentSlot(scenario) ?? Infinity;
  if (slots <= spentSlot) return undefined;
  return `the log is spent after ${counted(spentSlot, 'slot')}, and later slots have none of its requests. Set demand.loop to true to make them again.`;
}
