import type { Settings } from '../scenario/schema/settings.js';
import type { Counts } from './counts.js';

/** What the bound takes as given, though the radio would allow otherwise. Each reads on from "the best". */
export function boundConditions({ radio, cells, delivery, testbed }: Settings, counts: Counts): string[] {
  const zoned = cells.zones > 1 || Object.values(cells.overrides).some(({ zone }) => zone !== undefined);
  const misjudged = radio.measurementErrorDb + radio.reportAgeSlots > 0 || radio.fading !== 'none';
  const conditions = {
    'with every cell on': counts.allOn > 0,
    'within each zone': zoned,
    'with each download at its cell': testbed,
    'for the users served': counts.served < counts.users,
    'for the links as the scheduler saw them': misjudged || delivery.believedCurve || radio.driver || testbed,
  };
  return Object.entries(conditions).flatMap(([text, applies]) => (applies ? text : []));
}
