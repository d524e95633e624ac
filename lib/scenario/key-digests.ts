// What daemons compare to find out that they were started with different scenarios.
import type { WorldInputs } from '../model/world/inputs.js';
import { sum } from '../numeric/sum.js';
import { shortHash } from '../runtime/short-hash.js';
import { paperDefaults } from './schema/implied.js';
import type { Settings } from './schema/settings.js';

/** Keys that rightly differ between hosts, or that no daemon reads. */
const LOCAL =
  /^(expect|radio\.driver\..*|(delivery|placement)\.controller\..*|testbed\.(folder|upstream|allowOrigins|port|spoolBytes|driver(\..*)?))$/;
/** How a table is written. What was read from it is compared instead. */
const TABLE_FORMAT = /\.(format|pattern|columns(\..*)?|delimiter|encoding|decimal|header)$/;
/** Its keys are the user's ids. */
const BY_ID = 'cells.overrides';
const IDS_COMPARED = 1_000;

const isSection = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const inKeyOrder = (_key: string, value: unknown): unknown =>
  isSection(value) ? Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)) : value;

/** Each dotted key's value as JSON. A section is there as `true`. */
function* flattened(section: object, prefix = ''): Generator<[string, string]> {
  for (const [name, value] of Object.entries(section)) {
    const key = prefix + name;
    if (value === undefined) continue;
    const nested = isSection(value) && key !== BY_ID;
    yield [key, JSON.stringify(nested || value, inKeyOrder)];
    if (nested) yield* flattened(value, `${key}.`);
  }
}

/** Stands for each file in place of its path. Rounded, since hosts may differ in a sine's last digit. */
function fileSummaries({ sites, signal, tracks, log }: WorldInputs): Record<string, unknown> {
  const total = (values: Iterable<number>): number => Math.round(sum([...values], (value) => value));
  return {
    'cells.file': sites?.map(({ id, xM, yM }) => [id, Math.round(xM), Math.round(yM)]),
    'radio.signal.file': signal && [signal.cellIds, sum(signal.points, ({ powerDbm }) => total(powerDbm))],
    'users.positions.file': tracks?.map(({ user, timeS, xM, yM, tripsS }) => [
      user,
      [timeS, xM, yM, ...(tripsS ? [tripsS] : [])].map(total),
    ]),
    'demand.file': log && [
      log.requestCount,
      ...[log.userIds, log.contentIds].map((ids) => [ids.length, ids.slice(0, IDS_COMPARED)]),
    ],
  };
}

/**
 * A short hash of each key that is not at its default in the paper's scenario. Leaving those out keeps a
 * presence small, and a stored plan's basis the same when a release adds keys.
 */
export function keyDigests(scenario: { settings: Settings; inputs: WorldInputs }): Record<string, string> {
  const defaults = new Map(flattened(paperDefaults({ testbed: {} })));
  defaults.delete('testbed');
  const files = fileSummaries(scenario.inputs);
  const digests: Record<string, string> = {};
  for (const [key, json] of flattened(scenario.settings)) {
    if (LOCAL.test(key) || TABLE_FORMAT.test(key) || json === defaults.get(key)) continue;
    const compared = key.endsWith('.file') ? JSON.stringify(files[key]) : json;
    if (compared) digests[key] = shortHash(8, [compared]);
  }
  return digests;
}
