import { LIMITS } from '../limits.js';
import { classesOf, storedBytes } from '../model/traffic.js';
import type { RequestLog } from '../model/world/inputs.js';
import { valueAt } from './schema/keys.js';
import type { Settings } from './schema/settings.js';
import { hasOwnContents } from './schema/testbed.js';

interface Budget {
  cacheItems?: number;
  cacheBytes?: number;
}

/**
 * Fills in whichever of a cache's two bounds the scenario leaves out. With a byte budget alone, the
 * item count is set so that it never binds. With sizes and no byte budget, the budget is `cacheItems`
 * contents of mean size, and the item count again never binds.
 */
export function withCacheBudgets(settings: Settings, written: unknown, log?: RequestLog): Settings {
  const { cells, demand } = settings;
  const classes = classesOf(settings);
  const sizeOf = (loggedBytes?: number): number => storedBytes(classes, demand.contentBytes, loggedBytes);
  const sizes = log?.contentBytes?.map(sizeOf);
  const smallestBytes = sizes?.reduce((least, bytes) => Math.min(least, bytes)) ?? sizeOf();
  const meanBytes = sizes ? sizes.reduce((sum, bytes) => sum + bytes) / sizes.length : 0;
  const contents = log?.contentIds.length ?? demand.contents + (demand.trends?.contents ?? 0);
  const inBytes = (cacheBytes: number): Budget => ({
    cacheBytes,
    // A testbed's contents are not the scenario's, and may be of any number and size.
    cacheItems: hasOwnContents(settings)
      ? LIMITS.cacheItems
      : Math.min(LIMITS.cacheItems, contents, Math.floor(cacheBytes / smallestBytes)),
  });
  const complete = ({ cacheItems, cacheBytes }: Budget): Budget => {
    if (cacheBytes !== undefined) return cacheItems === undefined ? inBytes(cacheBytes) : {};
    return sizes && cacheItems !== undefined ? inBytes(Math.round(cacheItems * meanBytes)) : {};
  };
  const itemsWritten = valueAt(written, ['cells', 'cacheItems']) !== undefined;
  const common = complete(
    cells.cacheBytes === undefined || itemsWritten ? cells : { cacheBytes: cells.cacheBytes },
  );
  const overrides = Object.entries(cells.overrides).map(([id, own]) => {
    // A bound written for all cells holds for this one too.
    const inherits =
      own.cacheBytes === undefined
        ? cells.cacheBytes !== undefined
        : cells.cacheBytes !== undefined && itemsWritten;
    return [id, inherits ? own : { ...own, ...complete(own) }] as const;
  });
  return { ...settings, cells: { ...cells, ...common, overrides: Object.fromEntries(overrides) } };
}
