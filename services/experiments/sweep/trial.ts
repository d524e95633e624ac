// One scenario and seed, and its figures.
import type { CountedSlot } from '../../../lib/figures/counts.js';
import { Totals } from '../../../lib/figures/totals.js';
import type { World } from '../../../lib/model/world/types.js';
import type { Content } from '../../../lib/protocol/messages.js';
import { logSpentSlot } from '../../../lib/inputs/log-spent.js';
import type { Scenario } from '../../../lib/scenario/load.js';
import { VirtualRun, type VirtualRunOptions } from '../../launcher/virtual-run.js';
import { Distributions, type Samples } from './distributions.js';
import { METRICS, metricsOf, type TrialFigures } from './metrics.js';

export interface Measured {
  figures: TrialFigures;
  samples: Samples;
}

/** `firstPlan` is what the night before the run placed, which trials often share. */
export async function runTrial(
  scenario: Scenario,
  world: World,
  firstPlan: Map<string, Content[]>,
  slots: number,
  onSlot?: (counted: CountedSlot) => void,
  {
    warmUpSlots = 0,
    ...own
  }: Pick<VirtualRunOptions, 'placer' | 'controller'> & { warmUpSlots?: number } = {},
): Promise<Measured> {
  const trial = new VirtualRun({ scenario, world, firstPlan, slots, ...own });
  const totals = new Totals(trial.population);
  const distributions = new Distributions();
  const spentSlot = logSpentSlot(scenario) ?? Infinity;
  trial.slots.add((record, counted) => {
    // Idle slots after the log's end would thin out the figures that are per slot.
    const busy = counted.counts.users > 0 || record.experiences?.some(({ users }) => users.length > 0);
    if (counted.slot >= warmUpSlots && (counted.slot < spentSlot || busy)) {
      totals.add(counted.counts, counted.groups);
      distributions.addSlot(scenario.settings, world, record, counted.counts.users);
    }
    onSlot?.(counted);
  });
  await trial.start();
  await trial.run();
  const figures = Object.fromEntries(
    metricsOf(trial.population).map((metric) => [
      metric,
      METRICS.includes(metric) ? totals.value(metric) : totals.known(metric),
    ]),
  );
  return { figures, samples: distributions.samplesWith(totals) };
}
