// The SINR that each user really had: the mean in dB over its blocks and airtime, with fading and whoever transmitted.
import { linkModel } from '../model/radio/link-model.js';
import { blockRun, trueMbps, type EmulationSettings, type TrueLink } from '../model/radio/true-rate.js';
import type { CurvePoint } from '../model/settings.js';
import { hasFiniteTraffic, type TrafficSettings } from '../model/traffic.js';
import { sum } from '../numeric/sum.js';
import { fallbackLast, grantedMbpsOf, type SlotRecord } from './record.js';

const RANGE_DB = 300;
const meters = new WeakMap<EmulationSettings, EmulationSettings>();

/** The same radio with a curve that gives the SINR back, so that the code that decides rates decides SINRs too. */
function meterOf(settings: EmulationSettings): EmulationSettings {
  if (!meters.has(settings)) {
    const points = [-RANGE_DB, RANGE_DB].map((db): CurvePoint => [db, db + RANGE_DB]);
    const radio = { ...settings.radio, linkCurve: { points }, controlFloorDb: -Infinity };
    meters.set(settings, { ...settings, radio });
  }
  return meters.get(settings)!;
}

/** For each user that was granted blocks. Undefined if its channel, or its zone's bands, are not known. */
export function sinrsIn(
  settings: EmulationSettings & TrafficSettings,
  record: Pick<SlotRecord, 'slot' | 'outcomes' | 'summaries'>,
  linksOf: (user: string) => readonly TrueLink[],
): Map<string, number | undefined> {
  const { slot, outcomes, summaries } = record;
  const meter = meterOf(settings);
  const bandsIn = new Map(summaries.map(({ zone, bands }) => [zone, bands]));
  // As in the emulation, only a user in fallback is spared the cells in fallback that have nobody to serve.
  const rests = linkModel(settings.radio).silentWhenIdle && !hasFiniteTraffic(settings);
  const idle = new Set(
    outcomes.filter(({ fallback, users }) => rests && fallback && users.length === 0).map(({ cell }) => cell),
  );
  const sinrs = new Map<string, number | undefined>();
  for (const { cell, users, fallback } of fallbackLast(record)) {
    let firstBlock = 0;
    for (const delivery of users) {
      // A sweep's messages are not decoded, so they lack their empty lists.
      const { user, airtime = [], resourceBlocks } = delivery;
      const run = blockRun(firstBlock, resourceBlocks);
      firstBlock += resourceBlocks;
      if (sinrs.has(user) || !(grantedMbpsOf(delivery) > 0)) continue;
      const links = fallback ? linksOf(user).filter((link) => !idle.has(link.cell)) : linksOf(user);
      const own = links.find((link) => link.cell === cell);
      const sent = airtime.length > 0 ? { bands: bandsIn.get(own?.zone ?? '') ?? [], airtime } : run;
      let left = own?.resourceBlocks ?? 0;
      const blocks = sum([...sent.bands.entries()], ([band, { resourceBlocks: width }]) => {
        const used = Math.min(left, width);
        left -= used;
        return used * (sent.airtime[band] ?? 0);
      });
      const total = trueMbps(meter, links, { slot, cell, user, handover: false, ...sent });
      sinrs.set(user, blocks > 0 ? total / blocks - RANGE_DB : undefined);
    }
  }
  return sinrs;
}
