import { expect, test } from 'vitest';
import { CommandClient } from '../../../lib/protocol/commands.js';
import { build, start, zoned, zonedPlan } from './script.js';

test("a scheduler's reply to a change names the zones that it does not speak for", async () => {
  const scheduler = await start(zoned('zone-1'));
  await scheduler.send('ack', { cell: 'sbs-1', plan: zonedPlan });
  await scheduler.send('service', { role: 'scheduler', name: 'zone-0', state: 'waiting', epoch: 1 });
  await scheduler.next('slot');
  await scheduler.send('command', { to: 'scheduler', id: 'a', deliveryPolicy: 'paper' });
  expect(scheduler.take('reply')).toMatchObject([{ error: '', pendingZones: ['zone-0'] }]);
});

test.each([
  ['abc', 'done'],
  ['aab', 'no scheduler of c answered within 5 s, so only the other zones have carried the command out'],
])('a command to zones a, b and c that %s answer ends with "%s"', async (answering, ending) => {
  let client;
  const script = build((context) => {
    client = new CommandClient(context);
    return { presence: () => ({ dropped: {} }) };
  });
  const ended = client.send('scheduler', { deliveryPolicy: 'paper' }, 5000, 'id').then(
    () => 'done',
    ({ message }) => message,
  );
  for (const zone of answering)
    await script.send('reply', { id: 'id', pendingZones: [...'abc'].filter((other) => other !== zone) });
  await script.wait(5000);
  expect(await ended).toBe(ending);
});
