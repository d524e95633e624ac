// What commands have asked of a network, and no slot has shown yet.
import { plainEvent } from '../../lib/protocol/events.js';
import type { wire } from '../../lib/protocol/messages.js';
import type { Upcoming } from './api.js';

/** By the leading schedulers' word, which is up to a heartbeat older than `lastSlot`. */
export function upcomingIn(services: wire.Presence[], lastSlot = -1): Upcoming | null {
  const leader = services.find(({ role, deliveryPolicy }) => role === 'scheduler' && deliveryPolicy);
  if (!leader || leader.state === 'finished') return null;
  const events = leader.pendingEvents.filter(({ slot }) => slot > lastSlot).map(plainEvent);
  return { deliveryPolicy: leader.deliveryPolicy, events };
}
