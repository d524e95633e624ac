import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toProblem } from '../../../lib/delivery/slot.js';
import { wire } from '../../../lib/protocol/messages.js';
import { batches } from '../../../services/scheduler/history-batches.js';

const cells = ['a', 'b', 'é', 'd'].map((id) => ({ id, resourceBlocks: 10, backhaulMbps: 5 }));
const link = fc.record({
  cell: fc.constantFrom(...cells.map(({ id }) => id)),
  mbpsPerRb: fc.integer({ min: 1, max: 9 }),
});
const linkLists = fc.array(fc.uniqueArray(link, { minLength: 1, selector: ({ cell }) => cell }), {
  minLength: 1,
  maxLength: 30,
});

test('batches hold each request once, with its own links best first, and each fits its room', () => {
  const property = fc.property(linkLists, fc.integer({ min: 120, max: 900 }), (lists, mostBytes) => {
    const users = lists.map((links, i) => ({ id: `u${i}`, links }));
    const problem = { ...toProblem({ cells, users }), contents: users.map((_, i) => `c${i}`) };
    const sent = [...batches({ problem }, undefined, mostBytes)].flatMap(({ cells: named, coded }) => {
      expect(coded.length + wire.History.encode({ cells: named }).finish().length).toBeLessThan(mostBytes);
      return wire.History.decode(coded).requests.map(({ user, content, linkCells, linkMbpsPerRb }) => ({
        user,
        content,
        links: linkCells.map((cell, i) => ({ cell: named[cell], mbpsPerRb: linkMbpsPerRb[i] })),
      }));
    });
    expect(sent).toEqual(
      users.map(({ id, links }, i) => ({
        user: id,
        content: `c${i}`,
        links: links.toSorted((a, b) => b.mbpsPerRb - a.mbpsPerRb),
      })),
    );
  });
  fc.assert(property, { seed: 1 });
});
