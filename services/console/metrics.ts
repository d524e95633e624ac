import type { Family, Sample } from '../../lib/figures/metrics/families.js';
import { FIGURES, snakeCase, type FigureKey } from '../../lib/figures/registry.js';
import { REASON_KINDS } from '../../lib/protocol/health.js';
import { splitFigure } from '../../lib/scenario/schema/figure-names.js';
import type { CellState, Figures } from './api.js';
import { FIGURE_KEYS } from './figures.js';
import type { LiveSource } from './live.js';
import { cellStates } from './state.js';

/** One slot is too noisy to be sampled by a scrape. */
const AVERAGED_SLOTS = 50;
const CELL_STATES = ['serving', 'fallback', 'down', 'silent'];

/** Prometheus has its times in seconds, and its rates per second and in bytes. */
const SCALES: Record<string, number> = { 'Mbit/s': 1e6 / 8, ms: 1e-3, 'a minute': 1 / 60 };

const gaugeOf = (key: FigureKey): string =>
  FIGURES[key].gauge ?? snakeCase(key).replace(/_mbps$/, '_bytes_per_second');
const inBaseUnits = (key: FigureKey, value: number | null): number =>
  (value ?? NaN) * (SCALES[FIGURES[key].unit] ?? 1);

function meanGauge(key: FigureKey, mean: number): Family {
  return [
    gaugeOf(key),
    `${FIGURES[key].label}, over the last ${AVERAGED_SLOTS} slots.`,
    [[inBaseUnits(key, mean)]],
  ];
}

/** A class's gauges have names of their own, so that a sum over one name counts nobody twice. */
export function runGauges(soFar: Figures): Family[] {
  const families = new Map<string, Family>();
  for (const [path, value] of Object.entries(soFar)) {
    const { className, key, part } = splitFigure(path);
    // The histograms have the mean times.
    if (FIGURES[key].percentiles && !part) continue;
    const name = (className ? 'class_' : '') + gaugeOf(key);
    if (!families.has(name)) families.set(name, [name, `${FIGURES[key].label}, over the run so far.`, []]);
    const labels = { ...(className && { class: className }), ...(part && { percentile: part.slice(1) }) };
    families.get(name)![2].push([inBaseUnits(key, value), labels]);
  }
  return [...families.values()];
}

/** The network's figures. Those of the present are left out while it is away. */
export function networkFamilies(live: LiveSource): Family[] {
  const { status, plan, services, healthy, reasons } = live.status();
  const record = status === 'running' || status === 'paused' ? live.recent.last : undefined;
  const cells = record ? cellStates(live.topology, record) : [];
  const scaled = (value: number | null | undefined, by: number): number => (value ?? NaN) * by;
  const perCell = (of: (cell: CellState) => Sample[0]): Sample[] =>
    cells.map((cell) => [of(cell), { cell: cell.id }]);
  const byState = CELL_STATES.map((state): Sample => [
    cells.filter((cell) => cell.state === state).length,
    { state },
  ]);
  const roles = new Set(['scheduler', 'provider', ...services.map(({ role }) => role)]);
  const running = [...roles].map((role): Sample => [
    services.filter((service) => service.role === role).length,
    { role },
  ]);
  const averaged = record ? FIGURE_KEYS.filter((key) => FIGURES[key].unit !== 'ms') : [];
  return [
    ...live.counters.families(),
    ['healthy', '1 when nothing is wrong with the network.', [[Number(healthy)]]],
    [
      'unhealthy_reasons',
      'Reasons why the network is unhealthy, by kind.',
      REASON_KINDS.map((kind) => [reasons.filter((reason) => reason.kind === kind).length, { kind }]),
    ],
    [
      'services',
      'Services heard on the network.',
      [...running, [live.directory.live('agent').length, { role: 'agent' }]],
    ],
    ['slot', 'The last slot heard.', [[record?.slot]]],
    ['slot_length_seconds', 'Length of a slot.', [[scaled(record?.openings[0]?.slotMs, 1e-3)]]],
    ['plan_version', "Version of the provider's plan.", [[plan?.version]]],
    ...averaged.map((key) => meanGauge(key, live.series.mean(key, AVERAGED_SLOTS))),
    ...runGauges(live.series.soFar(record?.slot)),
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
