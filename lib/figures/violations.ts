import { takesBackhaul } from '../model/traffic.js';
import type { wire } from '../protocol/messages.js';

/** Room for sums that were added up in another order. */
const ROUNDING = 1 + 1e-9;

/** Broken constraints in one slot's outcomes: those an agent found in its grant, and those we find. */
export function violationsIn(outcomes: wire.Outcome[], mayRepeat = true): string[] {
  const found: string[] = [];
  const granted = new Map<string, number>();
  for (const outcome of outcomes) {
    const note = (what: string): number => found.push(`${outcome.cell}: ${what}`);
    outcome.violations.forEach(note);
    let [blocks, backhaulMbps] = [0, outcome.prefetchMbps];
    for (const delivery of outcome.users) {
      const { user, resourceBlocks, mbps, mbpsPerRb } = delivery;
      blocks += resourceBlocks;
      if (takesBackhaul(delivery)) backhaulMbps += mbps;
      if (mbps > resourceBlocks * mbpsPerRb * ROUNDING) note(`${user} got more than its blocks carry`);
      if (outcome.fallback || !mayRepeat) continue;
      // Across a partition two leaders may each grant a user; one leader never may.
      if (granted.get(user) === outcome.epoch) note(`${user} was granted twice`);
      granted.set(user, outcome.epoch);
    }
    if (blocks > outcome.resourceBlocks) note(`used ${blocks} of ${outcome.resourceBlocks} resource blocks`);
    if (backhaulMbps > outcome.backhaulMbps * ROUNDING) {
      note(`used ${backhaulMbps} of ${outcome.backhaulMbps} Mbit/s of backhaul`);
    }
  }
  return found;
}
