import { Histogram, Registry } from 'prom-client';
import type { Family, Sample } from '../../lib/metrics/families.js';
import type { SlotFigures } from '../../lib/observer/figures.js';
import type { CellState, Figures } from './api.js';
import type { LiveSource } from './live.js';
import { cellStates } from './state.js';

/** One slot is too noisy to be sampled by a scrape. */
const AVERAGED_SLOTS = 50;
const BUCKETS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 1, 2.5];
const CELL_STATES = ['serving', 'fallback', 'down', 'silent'];

/** What has been heard since the console started. */
export class Counts {
  readonly histograms = new Registry();
  private readonly sums = { slots: 0, missed: 0, violations: 0, users: 0, served: 0, hits: 0, atMinRate: 0 };
  private readonly loop = this.histogram('loop', 'From opening a slot to its last outcome.');
  private readonly solve = this.histogram('solve', "Time to solve a slot's delivery.");

  add(figures: SlotFigures, skippedSlots: number): void {
    const { sums } = this;
    sums.slots += 1 + skippedSlots;
    sums.missed += Number(figures.missed) + skippedSlots;
    sums.violations += figures.violations.length;
    for (const key of ['users', 'served', 'hits', 'atMinRate'] as const) sums[key] += figures[key];
    if (figures.loopMs !== undefined) this.loop.observe(figures.loopMs / 1000);
    if (figures.solveMs !== undefined) this.solve.observe(figures.solveMs / 1000);
  }

  families(): Family[] {
    const { sums } = this;
    return [
      ['slots_total', 'Slots that have passed.', [[sums.slots]]],
      ['missed_slots_total', 'Slots whose grants were late, or that went unheard.', [[sums.missed]]],
      ['violations_total', 'Broken constraints seen in outcomes.', [[sums.violations]]],
      ['requests_total', 'Users with a request, summed over slots.', [[sums.users]]],
      ['served_requests_total', 'Requests that were served.', [[sums.served]]],
      ['hit_requests_total', 'Requests served from a cache.', [[sums.hits]]],
      ['qos_requests_total', 'Requests served at the minimum rate or more.', [[sums.atMinRate]]],
    ];
  }

  private histogram(name: string, help: string): Histogram {
    const registers = [this.histograms];
    return new Histogram({ name: `cellhaul_${name}_seconds`, help, buckets: BUCKETS_SECONDS, registers });
  }
}

/** The network's figures. Those of the present are left out while it is away. */
export function networkFamilies(live: LiveSource): Family[] {
  const { status, plan, services } = live.status();
  const record = status === 'running' || status === 'paused' ? live.recent.last : undefined;
  const cells = record ? cellStates(live.scenery, record) : [];
  const scaled = (value: number | null | undefined, by: number): number => (value ?? NaN) * by;
  const mean = (name: keyof Figures, by = 1): Sample[] =>
    record ? [[scaled(live.series.mean(name, AVERAGED_SLOTS), by)]] : [];
  const perCell = (of: (cell: CellState) => Sample[0]): Sample[] =>
    cells.map((cell) => [of(cell), { cell: cell.id }]);
  const bytes = 1e6 / 8;
  const byState = CELL_STATES.map((state): Sample => [
    cells.filter((cell) => cell.state === state).length,
    { state },
  ]);
  const running = ['scheduler', 'provider'].map((role): Sample => [
    services.filter((service) => service.role === role).length,
    { role },
  ]);
  const lately = `over the last ${AVERAGED_SLOTS} slots`;
  return [
    ...live.counts.families(),
    [
      'services',
      'Services heard on the network.',
      [...running, [live.directory.live('agent').length, { role: 'agent' }]],
    ],
    ['slot', 'The last slot heard.', [[record?.slot]]],
    ['slot_length_seconds', 'Length of a slot.', [[scaled(record?.openings[0]?.slotMs, 1e-3)]]],
    ['plan_version', "Version of the provider's plan.", [[plan?.version]]],
    [
      'geomean_rate_bytes_per_second',
      `Geometric-mean rate of served users, ${lately}.`,
      mean('geomeanMbps', bytes),
    ],
    ['qos_ratio', `Share of users at the minimum rate, ${lately}.`, mean('qosShare')],
    ['hit_ratio', `Share of users served from a cache, ${lately}.`, mean('hitRatio')],
    ['bound_gap_ratio', `How much higher the rate could at most have been, ${lately}.`, mean('boundGap')],
    ['cells', 'Cells in each state.', record ? byState : []],
    [
      'cell_users',
      'Users that the cell served.',
      perCell(({ state, users }) => (state === 'silent' ? null : users)),
    ],
    [
      'cell_radio_ratio',
      'Share of resource blocks used.',
      perCell((c) => scaled(c.usedBlocks, 1 / c.resourceBlocks!)),
    ],
    [
      'cell_backhaul_ratio',
      'Share of backhaul used by misses.',
      perCell((c) => scaled(c.missMbps, 1 / c.backhaulMbps!)),
    ],
    ['cell_air_price', "Price of all the cell's resource blocks.", perCell(({ airPrice }) => airPrice)],
    ['cell_backhaul_price', 'Price of 1 Mbit/s of backhaul.', perCell(({ backhaulPrice }) => backhaulPrice)],
  ];
}
