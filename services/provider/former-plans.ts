// A plan is stored under a hash of its scenario. Releases whose defaults were the paper's made another hash of the
// same file, and an upgrade must not empty the caches for that.
import type { WorldInputs } from '../../lib/model/world/inputs.js';
import type { World } from '../../lib/model/world/types.js';
import type { Plan } from '../../lib/protocol/messages.js';
import { fingerprint } from '../../lib/scenario/fingerprint.js';
import { planBasis } from '../../lib/scenario/plan-basis.js';
import { paperDefaults } from '../../lib/scenario/schema/implied.js';
import type { Settings } from '../../lib/scenario/schema/settings.js';

/** What the settings may have been, had the file left out any of the keys whose defaults now differ. */
function formerSettings(settings: Settings): Settings[] {
  const { radio, placement, delivery } = settings;
  if (radio.preset !== 'lte') return [];
  const paper = paperDefaults();
  const { bandwidthMHz, resourceBlocks } = paper.radio;
  const radios = [radio, { ...radio, preset: paper.radio.preset }].flatMap((one) => [
    one,
    { ...one, bandwidthMHz },
    { ...one, resourceBlocks },
  ]);
  const placements = [
    placement,
    ...(placement.policy === 'adaptive' ? [{ ...placement, policy: paper.placement.policy }] : []),
  ];
  const deliveries = [
    delivery,
    ...(delivery.policy === 'coordinated' ? [{ ...delivery, policy: paper.delivery.policy }] : []),
  ];
  return radios.flatMap((radio) =>
    placements.flatMap((placement) =>
      deliveries.map((delivery) => ({ ...settings, radio, placement, delivery })),
    ),
  );
}

/** The stored plan as a plan for this scenario, if it was made for the same file under the former defaults. */
export function carriedOver(
  plan: Plan,
  { settings, world, inputs, run }: { settings: Settings; world: World; inputs?: WorldInputs; run: string },
): Plan | undefined {
  const former = formerSettings(settings).find((candidate) => {
    const cells = world.cells.map((cell) => ({
      ...cell,
      resourceBlocks: settings.cells.overrides[cell.id]?.resourceBlocks ?? candidate.radio.resourceBlocks,
    }));
    return fingerprint(candidate, { ...world, cells }, run) === plan.scenario;
  });
  if (!former) return undefined;
  return {
    ...plan,
    version: plan.version + 1,
    scenario: fingerprint(settings, world, run),
    // One that a command chose stays.
    policy: plan.policy === former.placement.policy ? settings.placement.policy : plan.policy,
    // Any other edit of the scenario still makes a plan due.
    basis: plan.basis === planBasis(former, inputs) ? planBasis(settings, inputs) : plan.basis,
  };
}
