import { RunError } from '../../lib/errors.js';
import { counted, printable } from '../../lib/runtime/text/phrases.js';
import { progressBar } from '../../lib/scenario/load-progress.js';
import { trialProgress } from '../experiments/sweep/progress.js';
import { ChaosSearch } from '../launcher/chaos/search.js';
import type { ChaosFailure, ChaosOptions, ChaosResult } from '../launcher/chaos/types.js';
import { stopSignal } from './signals.js';

export type ChaosFlags = Omit<ChaosOptions, 'scenario' | 'controller' | 'log'> & { json?: boolean };

function describeFailure({ seed, events, eventsBefore, repeats, command }: ChaosFailure): string[] {
  const lines = [
    `Seed ${seed} fails. Its ${counted(eventsBefore, 'event')} came down to ${events.length}:`,
    ...events.map((event) => `  ${printable(JSON.stringify(event))}`),
  ];
  if (repeats === undefined)
    lines.push('The shrinking was stopped, so fewer or shorter events may fail too.');
  if (repeats === false)
    lines.push('A second run did not fail in the same way, so something depends on time or on chance.');
  return [...lines, 'To repeat it:', `  ${command}`];
}

function describe({ seeds, slots, failure }: ChaosResult): string {
  if (failure) return describeFailure(failure).join('\n');
  return `No failure in ${counted(seeds, 'seed')} of ${counted(slots, 'slot')}.`;
}

export async function chaos(scenario: string | undefined, { json, ...flags }: ChaosFlags): Promise<void> {
  const loading = progressBar(process.stderr);
  const log = (line: string): void => {
    // On a terminal, it takes the place of a progress bar.
    process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${line}\n`);
  };
  const search = await ChaosSearch.create(
    { ...flags, scenario },
    { log },
    { onProgress: loading.update },
  ).finally(loading.close);
  void stopSignal().then(() => search.dispose());
  const progress = trialProgress(process.stderr, search.seeds);
  const result = await search.run(progress.advance).finally(progress.close);
  console.log(json ? JSON.stringify(result) : describe(result));
  const verdict = result.failure?.verdict;
  if (verdict) throw new RunError(printable(`failed "${verdict.name}": ${verdict.message}`));
}
