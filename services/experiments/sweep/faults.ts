// Keeps what a built-in policy decided from passing as the result of a user's policy.
import { counted, printable, quoted } from '../../../lib/runtime/text/phrases.js';
import { valueText } from './plan.js';
import { faultsIn, type Row } from './tables.js';

const firstFaulty = ({ trials }: Row): Row['trials'][number] | undefined =>
  trials.find(({ faults }) => faults?.first);

const placeOf = ({ sweep, value, variant }: Row, seed: number): string =>
  [sweep.key && `${sweep.key}=${valueText(value)}`, variant, `seed ${seed}`].filter(Boolean).join(', ');

/** For plots and tables. A policy has one name in all its rows. */
export function markFaulty(rows: Row[]): Row[] {
  const faulty = new Set(rows.filter(firstFaulty).map(({ policy }) => policy));
  return rows.map((row) =>
    faulty.has(row.policy) ? { ...row, policy: `${row.policy} (with faults)` } : row,
  );
}

export function faultWarnings(rows: Row[]): string[] {
  return [...new Set(rows.filter(firstFaulty).map(({ policy }) => policy))].map((policy) => {
    const own = rows.filter((row) => row.policy === policy);
    // Points with the same settings share their trials.
    const distinct = new Map(own.map(({ scenario, trials }) => [scenario, trials]));
    const [slots, plans] = faultsIn([...distinct.values()].flat());
    const what = [slots && counted(slots, 'slot'), plans && counted(plans, 'plan')].filter(Boolean);
    const row = own.find(firstFaulty)!;
    const { seed, faults } = firstFaulty(row)!;
    return printable(
      `the figures of ${quoted(policy)} are not its own alone: the built-in policy stood in for ${what.join(' and ')}. ` +
        `First at ${placeOf(row, seed)}, ${faults!.first}`,
    );
  });
}

/** For each policy, the first trial with faults that no expectation allows for. */
export function faultFailures(rows: Row[]): string[] {
  const failures = new Map<string, string>();
  for (const row of rows) {
    const trial = row.trials.find(({ faults }) => faults?.failure);
    if (!trial || failures.has(row.policy)) continue;
    const { name, message } = trial.faults!.failure!;
    failures.set(
      row.policy,
      printable(`${quoted(row.policy)} failed "${name}" at ${placeOf(row, trial.seed)}: ${message}`),
    );
  }
  return [...failures.values()];
}
