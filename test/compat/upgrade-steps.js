// Where today's code may differ from a release. CHANGELOG.md has the step for each.
import { expect } from 'vitest';

/** Lines of a release's names that no longer hold. */
export const CHANGED_NAMES = [
  'cellhaul solve --policy defaults to "priced"',
  'scenario.radio.preset defaults to paper',
  'scenario.placement.policy defaults to priced',
  'scenario.delivery.policy defaults to priced',
  // Fields between our own daemons, which the manual never showed. Their numbers are reserved.
  '.cellhaul.v1.Survey.epoch = 3: uint32',
  '.cellhaul.v1.Survey.numberedReports = 4: bool',
  '.cellhaul.v1.Waiting.streams = 4: repeated Ticket',
];

/** Releases 1 and 2 ran the paper's radio by default, and looped their logs. */
export function upgradedScenario(release, scenario) {
  if (parseInt(release.name) > 2) return scenario;
  return {
    ...scenario,
    radio: { preset: 'paper', ...scenario.radio },
    ...(scenario.demand?.file && { demand: { ...scenario.demand, loop: true } }),
  };
}

/** Their `lte` radio gave other rates. */
export const keepsItsFigures = (release, scenario) =>
  parseInt(release.name) > 2 || scenario.radio?.preset !== 'lte';

/** What today's result must hold, given the release's. */
export function upgradedResult(release, released, today) {
  if (parseInt(release.name) > 2) return released;
  // Their means were over the served alone.
  const { geomeanMbps, ...result } = released;
  if (today.unservedShare > 0) delete result.grantedGeomeanMbps;
  // Release 1 also claimed a gap for slots without a proof.
  if (released.unprovenSlots === undefined && today.unprovenSlots > 0)
    result.boundGap = expect.toSatisfy((gap) => gap > released.boundGap);
  return { ...result, servedGeomeanMbps: geomeanMbps };
}

/** The same for a table of `replay --csv`, as rows by heading. */
export function upgradedRows(release, released, today) {
  if (parseInt(release.name) > 2) return released;
  return released.map(({ geomean_mbps, ...row }, i) => ({
    ...row,
    ...(geomean_mbps !== undefined && { served_geomean_mbps: geomean_mbps }),
    ...(parseInt(release.name) === 1 && today[i]?.bound_gap === '1' && { bound_gap: '1' }),
  }));
}
