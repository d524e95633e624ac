// Whole networks on the `lte` radio: what `coordinated` delivers beside `max-sinr`, also when it is misinformed.
import '../support/refuse-stale.js';
import { linkModel } from '../../dist/lib/model/radio/link-model.js';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { city, inSandbox, mean } from './networks.js';
import { aim, check, LONG, printTable } from './report.js';

const SEEDS = LONG ? [201, 202, 203] : [201];
const SLOTS = LONG ? { small: 200, large: 30 } : { small: 60, large: 10 };
const POLICIES = ['coordinated', 'max-sinr'];
const lte = (policy, { radio, cells, delivery, ...rest } = {}) => ({
  ...rest,
  radio: { ...radio, preset: 'lte' },
  cells: { backhaulMbps: 25, ...cells },
  delivery: { policy, ...delivery },
});

/** Means over the seeds, of the slots after the first `skipped`. */
async function embedded(scenario, skipped, slots) {
  const runs = [];
  for (const seed of SEEDS) {
    const network = await startNetwork({ scenario, seed });
    if (skipped > 0) await network.step(skipped);
    runs.push(await network.step(slots));
    await network.dispose();
  }
  const keys = ['geomeanMbps', 'grantedGeomeanMbps', 'unservedShare', 'violations'];
  return Object.fromEntries(keys.map((key) => [key, mean(runs.map((run) => run[key]))]));
}

const live = (scenario, options) =>
  inSandbox(async (box) => {
    const network = await box.network(scenario, { logLevel: 'warn', ...options });
    network.slots.add(() => (network.seen.length = 0));
    await network.ended;
    return network.result();
  });

const rows = [['network', 'Mbit/s', 'granted', '% unserved', 'max-sinr Mbit/s', '% unserved', 'ratio']];
async function compare(name, leastRatio, run) {
  const [ours, plain] = [await run(POLICIES[0]), await run(POLICIES[1])];
  const ratio = ours.geomeanMbps / plain.geomeanMbps;
  rows.push([
    name,
    ours.geomeanMbps,
    ours.grantedGeomeanMbps,
    100 * ours.unservedShare,
    plain.geomeanMbps,
    100 * plain.unservedShare,
    ratio,
  ]);
  aim(`${name}: rate over that of max-sinr`, ratio, { atLeast: leastRatio });
  check(`${name}: no constraint is violated`, ours.violations + plain.violations === 0);
  return [ours, plain];
}

const [ours, plain] = await compare('9 cells, by the clock', 1.5, (policy) =>
  live(lte(policy), { slots: SLOTS.small }),
);
aim('% unserved, against that of max-sinr', 100 * ours.unservedShare, { atMost: 100 * plain.unservedShare });
const [large] = await compare('100 cells, by the clock', 1.4, (policy) =>
  live(lte(policy, city(10, 10, { slotMs: 1000 })), { slots: SLOTS.large, agentsPerProcess: 50 }),
);
aim('slots of 1 s that 100 cells miss', large.missedSlots, { atMost: 0 });
console.log(`Their loop: p50 ${large.loopMs.p50.toFixed(0)} ms, p99 ${large.loopMs.p99.toFixed(0)} ms`);
const rough = { radio: { measurementErrorDb: 3, fading: 'rayleigh' }, users: { walkMps: 1.4 } };
await compare('error, fading and walking', 1.4, (policy) => embedded(lte(policy, rough), 0, SLOTS.small));
await compare('UMi street canyon', 1, (policy) =>
  embedded(lte(policy, { radio: { pathLoss: 'street-canyon' } }), 0, 50),
);
printTable(rows);

const { curve } = linkModel(settingsOf({}).radio);
const believedCurve = { points: curve.map(([sinrDb, mbpsPerRb]) => [sinrDb, 2 * mbpsPerRb]) };
const beliefs = {
  right: {},
  'twice too high': { believedCurve },
  'the same, not learning': { believedCurve, learnFromOutcomes: false },
};
const learnt = [];
for (const [name, delivery] of Object.entries(beliefs)) {
  const { geomeanMbps, grantedGeomeanMbps } = await embedded(lte('coordinated', { delivery }), 80, 20);
  learnt.push([name, geomeanMbps, grantedGeomeanMbps]);
}
printTable([['believed curve, slots 80 to 99', 'Mbit/s', 'granted'], ...learnt]);
aim('rate with a curve twice too high, over that with the right one', learnt[1][1] / learnt[0][1], {
  atLeast: 0.9,
});
