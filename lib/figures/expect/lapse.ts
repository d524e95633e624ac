import { sum } from '../../numeric/sum.js';
import { printable } from '../../runtime/text/phrases.js';
import { lacksExperience, type SlotRecord } from '../record.js';
import { TRAFFIC_UNHEARD } from './check.js';

/** Why a slot in lockstep may not be what it is in every other run, if there is a reason. */
export function lapseIn(record: SlotRecord): string | undefined {
  const { summaries, outcomes, zoneCount } = record;
  const told = summaries.find(({ lapse }) => lapse);
  if (told) return printable(told.lapse);
  if (lacksExperience(record)) return TRAFFIC_UNHEARD;
  const whole = summaries.length === zoneCount && outcomes.length >= sum(summaries, ({ reports }) => reports);
  return whole ? undefined : 'only part of it was heard';
}
