// The defaults that depend on other keys. The schema has those of a scenario that says nothing of its radio.
import { carrierFault, impliedCarrier, presetOf } from '../../model/radio/presets.js';
import { HANDOVER_MS, hasFiniteTraffic } from '../../model/traffic.js';
import { valueAt, type Problem } from './keys.js';
import { scenarioSchema, type ScenarioInput, type Settings } from './settings.js';
import { hasOwnContents } from './testbed.js';

const STAY_SECONDS = 60;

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
    positions && !hasOwnContents(settings)
      ? { ...settings.users, positions: { ...positions, presence: positions.presence ?? 'trips' } }
      : settings.users;
  const implied = {
    ...settings,
    radio,
    users,
    placement: section('placement'),
    delivery: section('delivery'),
  };
  if (hasFiniteTraffic(settings)) return forFiniteTraffic(implied, written);
  // A real download outlasts many slots, and could not follow a user who is somewhere else in each.
  const stays = settings.testbed && valueAt(written, ['users', 'holdSlots']) === undefined;
  return stays
    ? { ...implied, users: { ...users, staySeconds: users.staySeconds ?? STAY_SECONDS } }
    : implied;
}

/** A request now lasts until its bytes have moved, so `holdSlots` can only say how long a user keeps its place. */
function forFiniteTraffic(settings: Settings, written: unknown): Settings {
  const { slotMs, radio, users, demand } = settings;
  const staySeconds =
    users.staySeconds ?? (users.holdSlots > 1 ? (users.holdSlots * slotMs) / 1000 : STAY_SECONDS);
  // A handover must end within its slot. A driver's take as long as they take.
  const handoverMs =
    writtenRadio(written).handoverMs ?? (radio.driver ? 0 : Math.min(HANDOVER_MS, 0.9 * slotMs));
  return {
    ...settings,
    radio: { ...radio, handoverMs },
    users: { ...users, staySeconds, holdSlots: 1 },
    demand:
      demand.file && valueAt(written, ['demand', 'replay']) === undefined
        ? { ...demand, replay: 'clock' }
        : demand,
  };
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
