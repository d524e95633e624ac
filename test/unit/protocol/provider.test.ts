import { describe, expect, test } from 'vitest';
import { TIMING } from '../../../lib/limits.js';
import { start } from './script.js';

/** A provider that has just sent sbs-0 its first manifest. */
async function planned() {
  const provider = await start('provider');
  await provider.send('presence');
  const { plan } = await provider.next('manifest');
  return { provider, plan };
}

/** The manifests sent over the next few resend periods, to an agent that keeps saying it is there. */
async function resent(provider, presence = {}) {
  for (let beat = 0; beat < 3; beat++) {
    await provider.send('presence', presence);
    await provider.wait(TIMING.resendMs);
  }
  return provider.take('manifest').map(({ plan }) => plan.version);
}

describe('manifests', () => {
  test('one is resent until it is acknowledged', async () => {
    const { provider, plan } = await planned();
    expect(await resent(provider)).toEqual([1, 1, 1]);
    await provider.send('ack', { plan });
    expect(await resent(provider, { plan })).toEqual([]);
  });

  test('a rejected one is not resent, but the next plan is sent', async () => {
    const { provider, plan } = await planned();
    await provider.send('ack', { rejected: plan, reason: 'too large' });
    expect(await resent(provider)).toEqual([]);
    await provider.send('command', { to: 'provider', id: 'a', replan: '' });
    expect(provider.take('manifest')).toMatchObject([{ plan: { version: 2 } }]);
  });

  test.each([
    ['replan', { replan: '' }],
    ['change of cells', { changeCell: { cell: 'roof' } }],
  ])('the reply to a %s tells a rejection from silence, and gives its reason', async (_name, command) => {
    const { provider } = await planned();
    await provider.send('command', { to: 'provider', id: 'a', ...command });
    await provider.send('ack', { rejected: provider.take('manifest').at(-1).plan, reason: 'too large' });
    await provider.wait(2 * TIMING.presenceTimeoutMs);
    const pendingCells = expect.arrayContaining(['sbs-0', 'sbs-1']);
    expect(provider.take('reply')).toMatchObject([
      { pendingCells, refusingCells: ['sbs-0'], rejection: 'too large' },
    ]);
  });

  test('a restarted agent is offered the plan that its last life rejected', async () => {
    const { provider, plan } = await planned();
    await provider.send('ack', { rejected: plan, reason: 'too large' });
    await provider.send('presence', { instance: 'restarted' });
    expect(await provider.next('manifest')).toMatchObject({ plan: { version: 1 } });
  });

  test('a lost acknowledgement of a changed cache is asked for again', async () => {
    const { provider, plan } = await planned();
    await provider.send('ack', { plan, cacheVersion: 1 });
    await provider.send('presence', { plan, cacheVersion: 2 });
    expect(await provider.next('manifest')).toMatchObject({ plan: { version: 1 } });
  });
});

test('a command id is carried out once, and whoever asks gets its reply', async () => {
  const { provider } = await planned();
  const command = { to: 'provider', id: 'a', replan: '' };
  await provider.send('command', command);
  await provider.send('command', { ...command, replyTo: 'another' });
  await provider.send('ack', { plan: provider.take('manifest')[0].plan });
  await provider.send('command', command);
  const reply = { id: 'a', plan: { version: 2 }, pendingCells: ['sbs-1'] };
  expect(provider.take('reply')).toMatchObject([reply, reply, reply]);
  expect(provider.presence.plan.version).toBe(2);
});

test.each([
  ['replan', { replan: '' }],
  ['order', { order: { kind: 'pin', content: 'c' } }],
  ['change of cells', { changeCell: { cell: 'sbs-1', retired: true } }],
])('a confirmed %s stays confirmed when a plan follows before its reply', async (_name, command) => {
  const provider = await start('testbed provider');
  const acknowledge = async (plan) => {
    for (const cell of ['sbs-0', 'sbs-1']) await provider.send('ack', { cell, plan, followsOrders: true });
  };
  for (const name of ['sbs-0', 'sbs-1']) await provider.send('presence', { name });
  await acknowledge((await provider.next('manifest')).plan);
  await provider.send('command', { to: 'provider', id: 'first', ...command });
  const { plan } = provider.take('manifest').at(-1);
  const { membership } = provider.presence;
  await provider.send('service', { role: 'scheduler', name: 'zone-0', epoch: 1, membership });

  let finishStoring;
  const stored = new Promise((resolve) => (finishStoring = resolve));
  const write = provider.store.write.bind(provider.store);
  provider.store.write = async (fence, key, ...rest) => {
    if (key.endsWith('held')) await stored;
    return write(fence, key, ...rest);
  };
  await acknowledge(plan);
  await provider.send('command', { to: 'provider', id: 'second', replan: '' });
  expect([provider.presence.plan.version, provider.take('reply')]).toEqual([plan.version + 1, []]);
  finishStoring();
  await provider.wait(0);
  expect(provider.take('reply')).toMatchObject([{ id: 'first', error: '', plan, pendingCells: [] }]);
});

describe('after the history of epoch 2, slot 5, part 1', () => {
  test.each([
    ['an exact repeat is dropped', { epoch: 2, slot: 5, part: 1 }, 1],
    ['an earlier part is dropped', { epoch: 2, slot: 5, part: 0 }, 1],
    ['an earlier slot is dropped', { epoch: 2, slot: 4, part: 2 }, 1],
    ['the next part counts', { epoch: 2, slot: 5, part: 2 }, 2],
    ['the next slot counts', { epoch: 2, slot: 6, part: 0 }, 2],
    ["another epoch's batch counts", { epoch: 1, slot: 5, part: 1 }, 2],
    ["another zone's batch counts", { epoch: 2, slot: 5, part: 1, zone: 'zone-1' }, 2],
    ["another run's batch is passed over", { epoch: 2, slot: 6, part: 0, run: 'other' }, 1],
  ])('%s', async (_, batch, requests) => {
    const provider = await start('provider');
    await provider.appendHistory({ epoch: 2, slot: 5, part: 1 });
    await provider.appendHistory(batch);
    await provider.wait(TIMING.historyPollMs);
    expect(provider.presence.requests).toBe(requests);
  });
});
