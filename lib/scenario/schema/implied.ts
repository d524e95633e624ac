// The defaults that depend on other keys. The schema has those of a scenario that says nothing of its radio.
import { carrierFault, impliedCarrier, presetOf } from '../../model/radio/presets.js';
import { valueAt, type Problem } from './keys.js';
import { scenarioSchema, type ScenarioInput, type Settings } from './settings.js';

const writtenRadio = (written: unknown): NonNullable<ScenarioInput['radio']> =>
  valueAt(written, ['radio']) ?? {};

/** `settings` is what the schema made of `written`. */
export function withImplied(settings: Settings, written: unknown): Settings {
  const given = writtenRadio(written);
  const radio = { ...settings.radio, preset: presetOf(given), ...impliedCarrier(given) };
  const section = <Name extends 'placement' | 'delivery'>(name: Name): Settings[Name] =>
    radio.preset === 'paper' && valueAt(written, [name, 'policy']) === undefined
      ? { ...settings[name], policy: 'priced' }
      : settings[name];
  const { positions } = settings.users;
  // Written out, since settings that were stored without it mean `always`. A testbed's clients have no trips.
  const users =
    positions && !settings.testbed
      ? { ...settings.users, positions: { ...positions, presence: positions.presence ?? 'trips' } }
      : settings.users;
  return { ...settings, radio, users, placement: section('placement'), delivery: section('delivery') };
}

export function carrierProblems(written: unknown): Problem[] {
  const message = carrierFault(writtenRadio(written));
  return message ? [{ path: ['radio', 'bandwidthMHz'], message }] : [];
}

/** Every key of a scenario that is known to be valid. */
export const settingsOf = (written: ScenarioInput): Settings =>
  withImplied(scenarioSchema.parse(written), written);

/** Every default under `radio.preset: paper`. Stored hashes and recordings leave these out, so they never change. */
export function paperDefaults(more: ScenarioInput = {}): Settings {
  return settingsOf({ ...more, radio: { preset: 'paper' } });
}
