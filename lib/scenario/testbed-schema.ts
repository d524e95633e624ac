import { z } from 'zod';
import type { Problem } from './keys.js';
import type { Settings } from './schema.js';

export const testbedSchema = z.strictObject({});

/** Paths that are made absolute but not checked, since only some hosts have them. */
export const TESTBED_PATH_KEYS: string[] = [];

export function testbedProblems(settings: Settings): Problem[] {
  return settings.testbed && settings.cells.zones > 1
    ? [{ path: ['cells', 'zones'], message: 'a testbed has one zone. Remove the key.' }]
    : [];
}

/** Whether cells that the scenario never listed may join. */
export function acceptsNewCells(settings: Settings): boolean {
  return settings.testbed !== undefined;
}
