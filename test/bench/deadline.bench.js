// Whether 1,000 cells on the paper's radio hold slots of 500 ms, on real servers and packed as `up` packs them.
import '../support/refuse-stale.js';
import { PATIENCE_MS, reportHeldSlots } from './held-slots.js';
import { city, inSandbox } from './networks.js';

const [SLOTS, SLOT_MS] = [120, 500];

await inSandbox(async (box) => {
  const network = await box.network(city(25, 40, { slotMs: SLOT_MS }), { logLevel: 'warn' });
  await network.waitFor('the first slot', () => network.seen.length > 0, PATIENCE_MS);
  const pids = {};
  for (const [name, { pid }] of network.deployment.parts) (pids[name.split('-')[0]] ??= []).push(pid);
  await reportHeldSlots(network, { firstSlot: 0, slots: SLOTS, slotMs: SLOT_MS, pids });
});
