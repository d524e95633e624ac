// What a sweep plots depends on its traffic and classes, which are known once its scenarios are loaded.
import { InputError } from '../../../lib/errors.js';
import { classesOf, isFiniteKind } from '../../../lib/model/traffic.js';
import { quoted } from '../../../lib/runtime/text/phrases.js';
import { figureFault } from '../../../lib/scenario/schema/figure-fault.js';
import { splitFigure } from '../../../lib/scenario/schema/figure-names.js';
import { metricsIn } from './metrics.js';
import { DEFAULT_PLOTS, type Plan, type Sweep } from './plan.js';
import type { Grid } from './points.js';

const TRAFFIC_PLOTS: Sweep['plots'] = [
  { metric: 'smoothShare', title: 'Smooth viewers' },
  { metric: 'stallRatio', title: 'Stalls' },
  { metric: 'videoMbps', title: 'Bitrate' },
  { metric: 'startupMs.p95', title: 'Start-up' },
  { metric: 'downloadMbps.p50', title: 'Median download speed' },
  { metric: 'downloadMbps.p5', title: 'Slowest downloads' },
  { metric: 'unfinishedDownloads', title: 'Unfinished downloads' },
  { metric: 'byteHitRatio', title: 'Cache hits' },
];
const EVENNESS: Sweep['plots'] = [
  { metric: 'p5Mbps', title: 'Slowest users' },
  { metric: 'fairness', title: 'Fairness' },
];
const HANDOVERS = { metric: 'handoversPerMinute', title: 'Handovers' };

/** The traffic's own figures come first, and each class has a plot of its leading one. */
function usualPlots(metrics: string[], saturated: boolean): Sweep['plots'] {
  const own = TRAFFIC_PLOTS.filter(({ metric }) => metrics.includes(metric));
  const classes = new Set(metrics.flatMap((metric) => splitFigure(metric).className ?? []));
  const ofClasses = [...classes].flatMap((name) =>
    [...TRAFFIC_PLOTS, ...DEFAULT_PLOTS]
      .map(({ metric, title }) => ({ metric: `classes.${name}.${metric}`, title: `${title}: ${name}` }))
      .filter(({ metric }) => metrics.includes(metric))
      .slice(0, 1),
  );
  return [
    ...own,
    ...(own.length > 0 ? [HANDOVERS] : []),
    ...(saturated ? DEFAULT_PLOTS : []),
    ...EVENNESS,
    ...ofClasses,
  ];
}

/** Gives a sweep that names no plots the usual ones, and refuses a plot that none of its points could fill. */
export function settlePlots(plan: Plan, grid: Grid): void {
  for (const sweep of plan.sweeps) {
    const scenarios = grid.points
      .filter((point) => point.sweep === sweep)
      .map(({ scenario }) => grid.scenarios[scenario]);
    const metrics = metricsIn(scenarios);
    const absent = sweep.plots.find(({ metric }) => !metrics.includes(metric));
    if (absent) {
      const cause = figureFault(absent.metric, { ...scenarios[0].settings, testbed: undefined });
      throw new InputError(`the sweep ${quoted(sweep.name)} cannot plot ${quoted(absent.metric)}: ${cause}`);
    }
    const saturated = scenarios.some(({ settings }) =>
      classesOf(settings).some(({ traffic }) => !isFiniteKind(traffic)),
    );
    if (sweep.plots.length === 0) sweep.plots = usualPlots(metrics, saturated);
  }
}
