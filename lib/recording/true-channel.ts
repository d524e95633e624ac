// The true channel of a recorded slot, from which a replay works out what other grants would deliver.
import type { SlotRecord } from '../figures/record.js';
import { dbmToMw } from '../model/radio/channel.js';
import { isIdeal, type EmulationSettings, type TrueLink } from '../model/radio/true-rate.js';
import type { ModelSettings } from '../model/settings.js';
import type { World } from '../model/world/types.js';
import type { RecordedSlot, RecordingHeader, UserChannel } from './format.js';

/** The true channels of the users reported or served in fallback, unless the reports show them or only real radios know them. */
export function channelsIn(
  settings: EmulationSettings & Pick<ModelSettings, 'testbed'> & { radio: { driver?: unknown } },
  world: World,
  { slot, reports, outcomes }: SlotRecord,
): UserChannel[] {
  if (settings.testbed?.driver) return [];
  const alone = outcomes.filter(({ fallback }) => fallback);
  // With no scheduler, reports are empty and do not say what the radio is.
  const emulated =
    reports.some(({ canMute }) => canMute) ||
    (alone.length > 0 && !settings.testbed && !settings.radio.driver);
  if (!emulated || (isIdeal(settings) && alone.length === 0)) return [];
  const users = new Set([...reports, ...alone].flatMap((message) => message.users.map(({ user }) => user)));
  return Array.from(users, (user) => {
    const links = world.trueLinks(world.emulatedUser(user), slot);
    const cells = links.map(({ cell }) => world.cellIndex(cell));
    return { user, cells, receivedMw: links.map(({ receivedMw }) => receivedMw) };
  });
}

/** Each reported user's true links: as recorded, or else as its reports show them. */
export function recordedLinks(header: RecordingHeader, record: RecordedSlot): Map<string, TrueLink[]> {
  const granted = new Set(record.outcomes.filter(({ fallback }) => !fallback).map(({ cell }) => cell));
  const linkTo = (index: number, receivedMw: number): TrueLink[] => {
    if (!header.cells[index]) return [];
    const { id, zone, resourceBlocks } = header.cells[index];
    return [{ cell: id, zone, resourceBlocks, receivedMw, hasGrant: granted.has(id) }];
  };
  const links = new Map<string, TrueLink[]>();
  for (const { user, cells, receivedMw } of record.channels)
    links.set(
      user,
      cells.flatMap((cell, link) => linkTo(cell, receivedMw[link])),
    );
  if (links.size > 0) return links;

  const indexes = new Map(header.cells.map(({ id }, index) => [id, index]));
  const otherZones = { cell: '', zone: '', resourceBlocks: Infinity, hasGrant: false };
  for (const { cell, txPowerDbm, users } of record.reports) {
    for (const { user, gainDb, otherZonesMw } of users) {
      if (!links.has(user)) links.set(user, [{ ...otherZones, receivedMw: otherZonesMw }]);
      links.get(user)!.push(...linkTo(indexes.get(cell) ?? -1, dbmToMw(txPowerDbm + gainDb)));
    }
  }
  for (const { cell, txPowerDbm, overheard } of record.reports) {
    for (const { user, gainDb } of overheard) {
      const own = links.get(user);
      if (own?.every((link) => link.cell !== cell))
        own.push(...linkTo(indexes.get(cell) ?? -1, dbmToMw(txPowerDbm + gainDb)));
    }
  }
  return links;
}
