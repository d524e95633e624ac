// What a cell serves when no grant comes.
import { shareBackhaul, shareTime } from '../../lib/delivery/block-use/sharing.js';
import { dealBlocks, waterLevel } from '../../lib/delivery/shaping.js';
import { rowsOf } from '../../lib/model/heard-users.js';
import { dbmToMw } from '../../lib/model/radio/channel.js';
import { allOnMbpsPerRb, linkModel } from '../../lib/model/radio/link-model.js';
import { capMbpsOf, takesBackhaul } from '../../lib/model/traffic.js';
import type { LinkSettings } from '../../lib/model/settings.js';
import { sum } from '../../lib/numeric/sum.js';
import type { Sensed } from './radio.js';
import type { Delivery, Offer } from './serving.js';

type Own = Pick<
  Delivery,
  'user' | 'content' | 'mbpsPerRb' | 'hit' | 'shared' | 'handover' | 'waitingBytes'
> & {
  weight?: number;
  capMbps: number;
};
type Share = Pick<Delivery, 'resourceBlocks' | 'mbps'>;

/** The paper's BA 1, by weight: what a cap leaves goes to the others, but a share that RBs cannot carry is lost. */
function equalShares(users: Own[], offer: Offer): Share[] {
  const claims = users.map(({ weight = 1, capMbps, mbpsPerRb }) => ({
    share: weight,
    mostBlocks: capMbps / mbpsPerRb,
  }));
  const blocks = dealBlocks(claims, offer.resourceBlocks, 0);
  const misses = users.filter(takesBackhaul);
  const level = waterLevel(
    Float64Array.from(misses, ({ capMbps }) => capMbps),
    misses.length,
    offer.backhaulMbps,
    Float64Array.from(misses, ({ weight = 1 }) => weight),
  );
  return users.map(({ mbpsPerRb, capMbps, weight = 1 }, i) => ({
    resourceBlocks: blocks[i],
    mbps: Math.min(blocks[i] * mbpsPerRb, takesBackhaul(users[i]) ? weight * level : Infinity, capMbps),
  }));
}

/** As a real cell shares: the time and backhaul that one user leaves go to the others. */
function fairShares(users: Own[], { resourceBlocks, backhaulMbps }: Offer): Share[] {
  const members = users.map(({ weight, capMbps }, i) => ({
    cached: !takesBackhaul(users[i]),
    statedMbps: 0,
    shaped: false,
    weight,
    capMbps,
  }));
  const total = sum(users, ({ weight = 1 }) => weight);
  const share = users.map(({ weight = 1 }) => weight / total);
  const equalMbps = users.map(({ mbpsPerRb, weight = 1 }) => (mbpsPerRb * resourceBlocks * weight) / total);
  const wanted = shareTime(members, equalMbps, share, backhaulMbps).mbps.map(
    (mbps, i) => mbps / users[i].mbpsPerRb,
  );
  const blocks = users.map(() => 1);
  for (let left = resourceBlocks - users.length; left > 0 && users.length > 0; left--) {
    const lack = wanted.map((own, i) => own / blocks[i]);
    blocks[lack.indexOf(Math.max(...lack))]++;
  }
  const capMbps = users.map(({ mbpsPerRb }, i) => blocks[i] * mbpsPerRb);
  return shareBackhaul(members, capMbps, backhaulMbps).map((mbps, i) => ({
    resourceBlocks: blocks[i],
    mbps,
  }));
}

/** Serves the users that hear this cell best; no other cell in fallback picks the same. */
export function serveAlone(
  offer: Offer,
  radio: LinkSettings,
  slot: number,
  { receivedMw, idleMw }: Pick<Sensed, 'receivedMw' | 'idleMw'>,
): Delivery[] {
  const model = linkModel(radio);
  const own = rowsOf(offer.heard)
    .filter(({ strongest, cached, need }) => strongest && (cached || need?.shared || offer.backhaulMbps > 0))
    .map(({ user, content, cached = false, gainDb, need, totalMw = receivedMw(user) }): Own => {
      const heardMw = totalMw - (idleMw?.(user) ?? 0);
      const mbpsPerRb = allOnMbpsPerRb(model, dbmToMw(offer.txPowerDbm + gainDb), heardMw, true);
      const asked = need && {
        weight: need.weight || undefined,
        waitingBytes: need.waitingBytes,
        shared: !cached && need.shared,
        handover: !!need.servingCell && need.servingCell !== offer.cell,
      };
      return { user, content, hit: cached, mbpsPerRb, capMbps: capMbpsOf(need, offer.slotMs), ...asked };
    })
    .filter(({ mbpsPerRb }) => mbpsPerRb > 0);
  const count = Math.min(own.length, offer.resourceBlocks);
  const firstInTurn = count < own.length ? slot * count : 0;
  const chosen = Array.from({ length: count }, (_, i) => own[(firstInTurn + i) % own.length]);
  return (model.silentWhenIdle ? fairShares : equalShares)(chosen, offer)
    .map((share, i): Delivery => {
      const { user, content, hit, shared, mbpsPerRb, handover, waitingBytes } = chosen[i];
      return {
        user,
        content,
        hit,
        mbpsPerRb,
        ...share,
        ...(shared && { shared }),
        ...(waitingBytes && { handover, waitingBytes }),
      };
    })
    .filter(({ mbps }) => mbps > 0);
}
