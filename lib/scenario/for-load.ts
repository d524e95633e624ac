// One scenario runs both ways: emulated, and on a testbed under `cellhaul load`.
import type { WorldInputs } from '../model/world/inputs.js';
import { createWorld } from '../model/world/index.js';
import type { World } from '../model/world/types.js';
import { valueAt } from './schema/keys.js';
import type { Settings } from './schema/settings.js';
import { openSource } from './source.js';

export interface Emulated {
  settings: Settings;
  inputs: WorldInputs;
  world: World;
}

/** The scenario without its testbed, whose world knows what each user asks for. */
export function asEmulated({ settings, inputs }: Omit<Emulated, 'world'>): Emulated {
  const emulated = { ...settings, testbed: undefined };
  return { settings: emulated, inputs, world: createWorld(emulated, inputs) };
}

/** The overrides that give a scenario a testbed of synthetic contents, unless it has a testbed. */
export async function testbedForLoad(
  file: string | undefined,
  port?: number,
): Promise<Record<string, unknown>> {
  const { value } = await openSource(file, {});
  return valueAt(value, ['testbed']) === undefined ? { testbed: { synthetic: true, port } } : {};
}
