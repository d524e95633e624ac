import type { BinaryLike } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { CONTROLLER_LIMITS } from '../limits.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { hash32 } from '../numeric/random.js';
import { shortHash } from '../runtime/short-hash.js';
import { keyDigests } from './key-digests.js';
import type { Settings } from './schema/settings.js';

/** Keys that placement never reads. Any other counts, so a new key counts unless it is added here. */
const IGNORED = [
  'events',
  'testbed',
  'radio.driver',
  'placement.schedule',
  'placement.timeZone',
  'placement.warmStart',
  'delivery.controller',
  'delivery.handoverCost',
  'delivery.favourLowBuffers',
  'delivery.learnFromOutcomes',
  'delivery.reportDeadlineShare',
  // The fingerprint has it where it changes what a link is worth.
  'delivery.policy',
];

/** What placement reads from the files, beyond the summaries in the key digests. */
function* inputParts({ signal, log }: WorldInputs): Generator<BinaryLike> {
  for (const { cells, powerDbm } of signal?.points ?? []) yield* [cells, powerDbm];
  if (!log) return;
  let past = 0;
  log.eachPastRequest((user, step, { content, cell = -1, xM = 0, yM = 0 }) => {
    past = hash32(hash32(past, user, step, content, cell), Math.round(xM), Math.round(yM));
  });
  yield JSON.stringify([log.userIds, log.contentIds, past]);
  if (log.contentBytes) yield log.contentBytes;
}

/** Empty for what is no readable file, as most arguments are not, or is too large to be a script. */
function scriptAt(path: string): Uint8Array | string {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= CONTROLLER_LIMITS.scriptBytes ? readFileSync(path) : '';
  } catch {
    return '';
  }
}

/** Its code stands for it, since paths differ between hosts. */
function* controllerParts({ controller }: Settings['placement']): Generator<BinaryLike> {
  if (!controller) return;
  const { module, options = {}, stdio = [], folder = '.' } = controller;
  yield JSON.stringify([options, stdio]);
  for (const name of module ? [module] : stdio) yield scriptAt(resolve(folder, name));
}

/**
 * A hash of everything that placement depends on. A new fingerprint starts the plans afresh; a new basis only makes
 * the next one due. Defaults are left out, so that a release with new keys keeps its plans.
 */
export function planBasis(settings: Settings, inputs: WorldInputs = {}): string {
  const counts = (key: string): boolean => !IGNORED.some((part) => `${key}.`.startsWith(`${part}.`));
  const given = Object.entries(keyDigests({ settings, inputs })).filter(([key]) => counts(key));
  return shortHash(16, [
    JSON.stringify(given.sort()),
    ...inputParts(inputs),
    ...controllerParts(settings.placement),
  ]);
}
