// Each policy's grants held in ns-3's LTE stack, beside what our `lte` radio predicts for them.
// DRAWS sets the draws of each kind beside its fixture. The plot and every user's figures go to figures/ns3.
import '../support/refuse-stale.js';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { LEAST_COUNTED_MBPS } from '../../dist/lib/delivery/problem.js';
import { solveSlot } from '../../dist/lib/delivery/slot.js';
import { dbmToMw } from '../../dist/lib/model/radio/channel.js';
import { trueMbps } from '../../dist/lib/model/radio/true-rate.js';
import { sum } from '../../dist/lib/numeric/sum.js';
import { loadScenario } from '../../dist/lib/scenario/load.js';
import { comparePathLoss } from './ns3-path-loss.js';
import { plotRates } from './ns3-plot.js';
import { build, holdGrants, mutedBands } from './ns3-process.js';
import { drawSlots, HELD_BACK_KINDS, LIGHT_KINDS, RADIO_KINDS, radioFixture } from './radio-draws.js';
import { aim, check } from './report.js';

const POLICIES = ['max-sinr', 'priced', 'coordinated'];
const DRAWS = Number(process.env.DRAWS ?? 3);
const FIRST_SEED = 1001;
const PROCESSES = 2;
const LOADS = { busy: RADIO_KINDS, light: LIGHT_KINDS, 'held back': HELD_BACK_KINDS };
const OUT = fileURLToPath(new URL('../../figures/ns3/', import.meta.url));

const { settings } = await loadScenario(undefined);
const floored = (mbps) => Math.max(LEAST_COUNTED_MBPS, mbps);
const geomean = (values) => Math.exp(sum(values, Math.log) / values.length);
const round = (value) => Number(value.toFixed(3));

/** What the emulated radio delivers of a grant. */
function predictedMbps(slot, bands, { links }, { user, cell, airtime, mbps }) {
  const trueLinks = links.map((link) => ({
    cell: link.cell,
    zone: '',
    resourceBlocks: slot.cells.find(({ id }) => id === link.cell).resourceBlocks,
    receivedMw: dbmToMw(link.receivedDbm),
    hasGrant: true,
  }));
  const sent = { slot: 0, cell, user, handover: false, bands, airtime };
  return Math.min(mbps, trueMbps(settings, trueLinks, sent));
}

async function measure(driver, { slot, ...trial }) {
  const result = solveSlot(slot, { policy: trial.policy });
  const bands = mutedBands(slot, result);
  const users = (await holdGrants(driver, slot, result)).map((outcome, index) => {
    const grant = result.grants.find(({ user }) => user === outcome.user);
    const modelMbps = grant ? predictedMbps(slot, bands, slot.users[index], grant) : 0;
    return { ...outcome, links: slot.users[index].links, grant, grantedMbps: grant?.mbps ?? 0, modelMbps };
  });
  return { ...trial, bands, users };
}

async function measureAll() {
  const waiting = [];
  let seed = FIRST_SEED;
  for (const [load, kinds] of Object.entries(LOADS)) {
    for (const [kind, overrides] of Object.entries(kinds)) {
      for (let draw = kinds === HELD_BACK_KINDS ? 1 : 0; draw <= DRAWS; draw++) {
        const slot = draw === 0 ? radioFixture(kind) : (await drawSlots(overrides, seed++, 1))[0];
        waiting.push(...POLICIES.map((policy) => ({ load, kind, draw, policy, slot })));
      }
    }
  }
  const driver = build('driver');
  const [trials, turns] = [[], waiting.entries()];
  const work = async () => {
    for (const [index, trial] of turns) trials[index] = await measure(driver, trial);
  };
  await Promise.all(Array.from({ length: PROCESSES }, work));
  return trials;
}

/** By policy. Each slot weighs the same, however many users it has. */
function summarise(trials) {
  const figures = POLICIES.map((policy) => {
    const own = trials.filter((trial) => trial.policy === policy);
    const mean = (key) => geomean(own.map(({ users }) => geomean(users.map((user) => floored(user[key])))));
    const users = own.flatMap((trial) => trial.users);
    return {
      delivered: mean('deliveredMbps'),
      granted: mean('grantedMbps'),
      model: mean('modelMbps'),
      starved: users.filter(({ bytes }) => bytes === 0).length,
      users: users.length,
    };
  });
  return Object.fromEntries(POLICIES.map((policy, index) => [policy, figures[index]]));
}

function report(title, trials) {
  const kinds = [...new Set(trials.map(({ kind }) => kind))].map((name) => [
    name,
    summarise(trials.filter(({ kind }) => kind === name)),
  ]);
  const overall = summarise(trials);
  const rows = [...kinds, ['all', overall]].flatMap(([kind, summary]) =>
    Object.entries(summary).map(([policy, { delivered, granted, model, starved, users }]) => [
      `${kind} ${policy}`,
      {
        'ns-3 Mbit/s': round(delivered),
        '/ max-sinr': round(delivered / summary['max-sinr'].delivered),
        '/ granted': round(delivered / granted),
        nothing: `${starved} of ${users}`,
        'model Mbit/s': round(model),
        'model / ns-3': round(model / delivered),
      },
    ]),
  );
  console.log(`\n${title}: geometric means`);
  console.table(Object.fromEntries(rows));

  const errorPercent = ({ model, delivered }) => 100 * Math.abs(model / delivered - 1);
  const worstPercent = Math.max(...kinds.map(([, summary]) => errorPercent(summary['max-sinr'])));
  aim("the model's error for max-sinr in the worst kind, %", worstPercent, { atMost: 8 });
  const { delivered, granted, starved, users } = overall.coordinated;
  aim('% of users that coordinated leaves with nothing', (100 * starved) / users, { atMost: 1 });
  if (trials[0].load !== 'busy') return;
  aim('rate of coordinated over that of max-sinr', delivered / overall['max-sinr'].delivered, {
    atLeast: 1.5,
  });
  aim('% of its grants that coordinated delivers', (100 * delivered) / granted, { atLeast: 88 });
  for (const [policy, figures] of Object.entries(overall))
    aim(`the model's error for ${policy}, %`, errorPercent(figures), { atMost: 10 });
  const ranking = (key) => POLICIES.toSorted((a, b) => overall[b][key] - overall[a][key]);
  const agreed = ranking('model').filter((policy, rank) => policy === ranking('delivered')[rank]);
  aim(`policies that the model ranks as ns-3 does (${ranking('delivered').join(', ')})`, agreed.length, {
    atLeast: POLICIES.length,
  });
}

function save(trials) {
  const rates = POLICIES.map((policy) => [
    policy,
    trials
      .filter((trial) => trial.policy === policy)
      .flatMap(({ users }) => users.map((user) => [user.grantedMbps, user.deliveredMbps].map(floored))),
  ]);
  mkdirSync(OUT, { recursive: true });
  writeFileSync(`${OUT}granted-delivered.svg`, plotRates(new Map(rates)));
  writeFileSync(`${OUT}trials.json`, JSON.stringify(trials));
  console.log(`\nThe plot and each user's figures are in ${OUT}`);
}

for (const { name, points, worstDb } of await comparePathLoss())
  check(`${name} is within 0.1 dB of ns-3: ${worstDb.toFixed(4)} dB at worst of ${points}`, worstDb <= 0.1);

const trials = await measureAll();
for (const load of Object.keys(LOADS)) {
  for (const [title, drawn] of [
    ['the fixtures', false],
    [`${DRAWS} other draws of each kind`, true],
  ]) {
    const own = trials.filter((trial) => trial.load === load && trial.draw > 0 === drawn);
    if (own.length > 0) report(`Slots that are ${load}, ${title}`, own);
  }
}
save(trials);
