import { expect, test } from 'vitest';
import { columnsOf } from '../../../lib/model/heard-users.js';
import { HeardRequests, requestOf } from '../../../services/agent/testbed/heard-requests.js';
import { Tickets } from '../../../services/agent/testbed/tickets.js';

const ID = '00000000-0000-0000-0000-000000000000';
const TICKET = { id: ID, user: 'alice', content: 'a', target: 'a', bytes: 1, sha256: 'f'.repeat(64) };

function cell() {
  const told = [];
  const tickets = new Tickets({ nowMs: () => 0 });
  const requests = new HeardRequests({ reacts: true, hear: (fresh) => told.push(...fresh) }, tickets);
  const wait = (...list) => tickets.onWaiting({ url: 'http://entry', epoch: 1, tickets: list });
  function slots(count, { content = 'a', served = false, byRadio = [] } = {}) {
    const heard = [{ user: 'alice', content }];
    const load = {
      slot: 0,
      slotMs: 100,
      heard: columnsOf(heard),
      users: served ? heard : [],
      hitGains: [0.5],
    };
    for (let slot = 0; slot < count; slot++)
      tickets.grant(new Set(served ? ['alice'] : []), requests.onSlot(load, new Set(byRadio)));
  }
  return { told, tickets, wait, slots };
}

test('a request that waits for many slots and goes to another cell counts once, with its gain', () => {
  const { told, wait, slots } = cell();
  wait(TICKET);
  slots(5);
  wait();
  slots(5);
  expect(told).toMatchObject([{ content: 'a', served: false, gain: 0.5, version: { id: 'a' } }]);
});

test('a granted request is left to its download, which has its gain', () => {
  const { told, tickets, wait, slots } = cell();
  wait(TICKET);
  slots(2);
  slots(2, { served: true });
  wait();
  slots(5, { served: true });
  expect(told).toEqual([]);
  expect(requestOf(tickets.redeem(`/u/alice/a?ticket=${ID}`), true)).toMatchObject({
    served: true,
    gain: 0.5,
  });
});

test('a request that may not be stored counts for nothing', () => {
  const request = requestOf({ version: { id: 'a' }, noStore: true, gain: 2 }, true);
  expect(request).toEqual({ content: 'a', version: undefined, served: false, gain: 0, sparedBytes: 0 });
});

test('a request is worth the bytes that a copy would spare, however little its slot was short of', () => {
  const spared = (gain, served) =>
    requestOf({ version: { bytes: 1000 }, askedBytes: 100, gain }, served).sparedBytes;
  expect([spared(0, true), spared(0.5, false), spared(0, false)]).toEqual([100, 100, 0]);
});

test("a radio stack's request counts once, until its user wants another content", () => {
  const { told, slots } = cell();
  for (const content of 'ab') slots(5, { content, served: true, byRadio: ['alice'] });
  expect(told.map(({ content }) => content)).toEqual(['a', 'b']);
});
