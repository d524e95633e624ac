import { expect, test } from 'vitest';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { WAITING } from '../../../lib/testbed/channels.js';
import { Body } from '../../../services/provider/testbed/body.js';
import { Entry } from '../../../services/provider/testbed/entry.js';
import { Pages } from '../../../services/provider/testbed/pages.js';

test('a request whose body never ends is offered to the cells at once, and gets 503 after waitMs', async () => {
  const clock = new VirtualClock();
  const broker = new MemoryBroker((deliver) => clock.after(0, deliver));
  const context = (instance) => ({ network: 'lab', instance, bus: broker.connect(), clock, log: silentLog });
  let tickets, unserved, status;
  new Messenger(context('cell')).listenOn(WAITING, 'all', (waiting) => ({ tickets, unserved } = waiting));
  const entry = new Entry(context('entry'), {
    url: 'http://127.0.0.1',
    epoch: 1,
    waitMs: 500,
    pages: new Pages(),
  });
  const body = Object.assign(new Body('live', -1), { name: 'b' });
  entry
    .admit(
      { user: 'alice', path: 'live', target: 'live', bufferMs: 0 },
      { content: 'live', body, headers: {}, noStore: true },
      { request: { headers: {} }, signal: new AbortController().signal },
    )
    .catch((error) => ({ status } = error));
  await clock.advance(499);
  expect([tickets, status]).toMatchObject([
    [{ content: 'live', bytes: -1, body: 'b', bufferMs: 0 }],
    undefined,
  ]);
  const [{ id }] = tickets;
  await clock.advance(2);
  expect([tickets, unserved, status]).toEqual([[], [id], 503]);
});
