// Whether 1,000 cells on the paper's radio hold slots of 500 ms, on real servers and packed as `up` packs them.
import '../support/refuse-stale.js';
import { holdSlots } from './held-slots.js';
import { city } from './networks.js';

await holdSlots(city(25, 40, { slotMs: 500 }), 120);
