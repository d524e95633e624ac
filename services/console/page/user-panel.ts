// What the side panel says of a user.
import type { Candidate, Explanation, GrantedLink, State, UserLimit } from '../api.js';
import { blockRange } from './carrier.js';
import { el, nameButton } from './dom.js';
import { counted, mbps, number, percent } from './format.js';
import { facts, gauge, note, table } from './table.js';

const NAMED_NEIGHBOURS = 2;

const LIMITS: Record<UserLimit, string> = {
  radio: 'Limited by radio',
  backhaul: 'Limited by backhaul',
  waiting: 'Limited only by its bytes waiting',
  class: "At its class's limit",
  handover: 'Limited by a handover',
  client: 'Limited by the upstream or the client',
  policy: 'Limited by the policy',
};

const cacheState = ({ hit, shared }: Candidate): string => (hit ? 'hit' : shared ? 'shared miss' : 'miss');

function offersSection(candidates: Candidate[], slot: number): Node[] {
  return [
    table(
      ['Cell', 'Mbit/s per block', 'Cache', 'Air price', 'Backhaul price', 'Offer, Mbit/s'],
      candidates.map((one) => [
        nameButton('cell', one.cell, slot),
        one.usable ? number(one.mbpsPerRb) : 'under floor',
        cacheState(one),
        number(one.airPrice),
        one.hit || one.shared ? 'free' : number(one.backhaulPrice),
        (one.chosen ? '✓ ' : '') + number(one.offerMbps),
      ]),
      candidates.findIndex(({ chosen }) => chosen),
    ),
    note(
      "An offer is the rate that a user's budget, its weight, buys at a cell's prices. A hit pays for air; a miss, for backhaul too.",
    ),
  ];
}

/** In the place of offers, where there are bands. */
function linksSection(candidates: Candidate[], slot: number): Node[] {
  return [
    el('h3', {}, 'Cells that may serve it'),
    table(
      ['Cell', 'Cache', 'SINR, dB, all on', 'Mbit/s per block: all on', 'on its best band'],
      candidates.map((one) => [
        [nameButton('cell', one.cell, slot), one.chosen && ' ✓'],
        cacheState(one),
        one.sinrDb.toFixed(1),
        one.usable ? number(one.mbpsPerRb) : 'under floor',
        one.usable ? number(one.bestBandMbpsPerRb) : '–',
      ]),
      candidates.findIndex(({ chosen }) => chosen),
    ),
  ];
}

function airtimeSection({ bands }: GrantedLink): Node[] {
  const names = (cells: string[]): string =>
    cells.slice(0, NAMED_NEIGHBOURS).join(', ') +
    (cells.length > NAMED_NEIGHBOURS ? ` +${cells.length - NAMED_NEIGHBOURS}` : '');
  return [
    el('h3', {}, 'Its airtime'),
    table(
      ['Blocks', 'Airtime', 'SINR, dB', 'Mbit/s per block', 'Muted neighbours'],
      bands.map((band) => [
        blockRange(band),
        percent(band.airtime),
        band.sinrDb.toFixed(1),
        number(band.mbpsPerRb),
        el('span', { class: 'names', title: band.muted.join(', ') }, names(band.muted) || 'none'),
      ]),
    ),
  ];
}

function summary({ slot, user, link }: Explanation): string {
  if (user.idle) return `In slot ${slot} it asked for nothing.`;
  const blocks = link?.bands.length ? '' : ` on ${counted(user.resourceBlocks, 'resource block')}`;
  const got =
    user.cell === null ? 'got nothing' : `got ${mbps(user.mbps)}${blocks}, as a ${user.hit ? 'hit' : 'miss'}`;
  return `In slot ${slot} it asked for “${user.content}” and ${got}.`;
}

export function userPanel(explanation: Explanation, { idealRadio }: State, chart: Node[]): Node[] {
  const { slot, user, candidates, reason, limitedBy, link, shortfall } = explanation;
  const banded = candidates.some(({ bestBandMbpsPerRb }) => bestBandMbpsPerRb !== null);
  return [
    el('h2', {}, `User ${user.id}`),
    el('p', {}, summary(explanation)),
    ...(user.stalled ? [el('p', { class: 'warning stalled' }, 'Stalled: it had no video to play.')] : []),
    ...chart,
    ...(limitedBy ? [el('h3', { class: 'limit' }, LIMITS[limitedBy])] : []),
    el('p', { class: user.cell === null && !user.idle ? 'reason warning' : 'reason' }, reason),
    ...(shortfall && user.cell !== null ? [el('p', { class: 'warning' }, shortfall)] : []),
    ...(idealRadio || user.idle || user.grantedCell === null
      ? []
      : [gauge('Delivered of granted', user.mbps, user.grantedMbps, ' Mbit/s')]),
    ...(link?.handoverMs ? [facts([['Lost in its handover', number(link.handoverMs, ' ms')]])] : []),
    ...(link?.bands.length ? airtimeSection(link) : []),
    ...(candidates.length > 0 ? (banded ? linksSection : offersSection)(candidates, slot) : []),
    ...(candidates.every(({ usable }) => usable)
      ? []
      : [note('Under floor: control channels are never muted, and this cell’s are too weak to decode.')]),
  ];
}
