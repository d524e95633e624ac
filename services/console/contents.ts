// A testbed's contents, with their pins and the cells that hold them.
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import { pinsOf, type Desired, type Held } from '../../lib/protocol/state/cache-state.js';
import type { OfferedContent } from '../../lib/protocol/state/content-list.js';
import type { TestbedContent, TestbedContents } from './api.js';

/** The cells at which each content is pinned; none stands for all. */
function pinnedCells(desired?: Desired): Map<string, string[]> {
  const pins = new Map<string, string[]>();
  for (const { content, cells } of pinsOf(desired)) {
    const before = pins.get(content);
    const everywhere = cells.length === 0 || before?.length === 0;
    pins.set(content, everywhere ? [] : [...new Set([...(before ?? []), ...cells])]);
  }
  return pins;
}

/** The first of those whose names hold `match`, in either case. */
export function testbedContents(
  offered: OfferedContent[],
  match: string,
  desired: Desired | undefined,
  held: Map<string, Held | undefined>,
): TestbedContents {
  const pins = pinnedCells(desired);
  const part = match.toLowerCase();
  const matching = offered.filter(({ id }) => id.toLowerCase().includes(part));
  const first = [...matching.filter(({ id }) => pins.has(id)), ...matching.filter(({ id }) => !pins.has(id))];
  const listed = new Map<string, TestbedContent>();
  for (const content of first.slice(0, CONSOLE_LIMITS.offeredContents)) {
    const pinnedAt = pins.get(content.id);
    listed.set(content.id, {
      ...content,
      pinned: !!pinnedAt,
      pinnedAt: pinnedAt ?? [],
      heldCount: 0,
      heldBy: [],
    });
  }
  const { compare } = new Intl.Collator('en', { numeric: true });
  for (const cell of [...held.keys()].sort(compare)) {
    for (const id of held.get(cell)?.contents ?? []) {
      const content = listed.get(id);
      if (content && content.heldCount++ < CONSOLE_LIMITS.namedCells) content.heldBy.push(cell);
    }
  }
  return { total: offered.length, matching: matching.length, contents: [...listed.values()] };
}
