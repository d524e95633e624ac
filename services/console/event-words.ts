// Events in words.
import type { WorldEvent } from '../../lib/model/settings.js';
import { counted, listed, quoted } from '../../lib/runtime/text/phrases.js';
import { short } from './figures.js';

const NAMED_CELLS = 3;

export const cellNames = (cells: readonly string[]): string => listed(cells, NAMED_CELLS);

export const backhaulWords = (cells: string, mbps: number): string =>
  `Backhaul of ${cells} set to ${mbps} Mbit/s`;

export const deliveryWords = (policy: string): string => `Delivery switched to ${policy}`;

/** Of a scripted or injected one. */
export function declaredWords({ type, cell, share = 1, content, backhaulMbps, delayMs }: WorldEvent): string {
  const some = share < 1 ? `${short(100 * share)}% of` : 'All';
  const at = cell === undefined ? '' : ` at ${cell}`;
  return {
    'fail-cell': `${cell} down`,
    'restore-cell': `${cell} back`,
    'set-backhaul': backhaulWords(cell ?? 'every cell', backhaulMbps!),
    'flash-crowd': `Flash crowd${at}${content === undefined ? '' : ` for ${quoted(content)}`}`,
    'shift-popularity': `${some} users change their preferences`,
    'move-users': `${some} users gather${at}`,
    'lose-messages': `${some} messages lost${at}`,
    'delay-messages': `${some} reports ${delayMs} ms late${at}`,
    'stop-scheduler': 'Scheduler out',
  }[type];
}

export interface Harm {
  /** The most in one slot, in the whole network. */
  unserved: number;
  stalled: number;
  /** The users of the cells that were lost, and how many of those another cell then served. */
  formerUsers: number;
  moved: number;
}

export function harmWords({ unserved, stalled, formerUsers, moved }: Harm): string {
  const worst = [
    unserved > 0 && `${counted(unserved, 'user')} unserved`,
    stalled > 0 && `${counted(stalled, 'viewer')} stalled`,
  ].filter(Boolean);
  return (
    (formerUsers > 0 ? `${moved} of ${counted(formerUsers, 'user')} moved. ` : '') +
    (worst.length > 0 ? `Meanwhile, at worst ${worst.join(' and ')}.` : 'Nobody went unserved.')
  );
}
