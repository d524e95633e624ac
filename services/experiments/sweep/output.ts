// What a sweep prints and writes.
import { columnOf } from '../../../lib/figures/registry.js';
import { formatTable } from '../../../lib/runtime/text/table.js';
import { differencesCsv } from './differences.js';
import { DISTRIBUTION_NAMES } from './distributions.js';
import { faultWarnings, markFaulty } from './faults.js';
import { metricsIn } from './metrics.js';
import { writeFiles } from './out-folder.js';
import type { Plan, Sweep } from './plan.js';
import type { Grid } from './points.js';
import type { Picture } from './report.js';
import { cdfCsv, summaryCsv, sweepTable, trialsCsv, type Row } from './tables.js';
import { pairingNote, winnersTable } from './verdicts.js';

export const REPORT = 'report.html';

const TABLES: Record<string, (rows: Row[], metrics: string[]) => string> = {
  'summary.csv': summaryCsv,
  'trials.csv': trialsCsv,
  'differences.csv': differencesCsv,
  'cdf.csv': cdfCsv,
};

/** CDFs are drawn at a sweep's first and last value. The CSV file has those between. */
function picturesOf(plan: Plan, { points, scenarios }: Grid, sweep: Sweep): Picture[] {
  const fileOf = (stem: string): string => `${sweep.name}-${stem.replace(/[_.]/g, '-')}.svg`;
  const own = points.filter((point) => point.sweep === sweep).map(({ scenario }) => scenarios[scenario]);
  const downloads = metricsIn(own).includes('downloads');
  const ends: [suffix: string, value: unknown][] =
    sweep.values.length > 1
      ? [
          ['-first', sweep.values[0]],
          ['-last', sweep.values.at(-1)],
        ]
      : [['', sweep.values[0]]];
  return [
    ...(plan.policies.length > 1 ? [{ file: fileOf('difference'), paired: sweep.plots[0].metric }] : []),
    ...sweep.plots.map((plot) => ({ file: fileOf(columnOf(plot.metric)), plot })),
    ...DISTRIBUTION_NAMES.filter((cdf) => downloads || cdf !== 'download_ms').flatMap((cdf) =>
      ends.map(([suffix, value]) => ({ file: fileOf(`cdf-${cdf}${suffix}`), cdf, value })),
    ),
  ];
}

export function outputNames(plan: Plan, grid: Grid): string[] {
  const pictures = plan.sweeps.flatMap((sweep) => picturesOf(plan, grid, sweep));
  return [...Object.keys(TABLES), REPORT, ...pictures.map(({ file }) => file)];
}

/** The terminal comes first and the plots last, so that a full disk does not lose a long run. */
export async function writeResults(plan: Plan, grid: Grid, rows: Row[], folder: string): Promise<void> {
  const sections = plan.sweeps.map((sweep) => ({
    sweep,
    rows: markFaulty(rows.filter((row) => row.sweep === sweep)),
    pictures: picturesOf(plan, grid, sweep),
  }));
  const compared = plan.policies.length > 1;
  const texts = sections.flatMap(({ sweep, rows: own }) =>
    [sweepTable(sweep, own), ...(compared ? [winnersTable(sweep, own)] : [])].map(formatTable),
  );
  process.stdout.write(`${[...texts, ...(compared ? [pairingNote(plan.seeds)] : [])].join('\n\n')}\n`);
  const faults = faultWarnings(rows);
  for (const warning of faults) process.stderr.write(`Warning: ${warning}\n`);

  const metrics = metricsIn(grid.scenarios);
  writeFiles(folder, new Map(Object.entries(TABLES).map(([name, text]) => [name, text(rows, metrics)])));
  // The plotting library is slow to load, and nothing else needs it.
  const { drawReport } = await import('./report.js');
  const { html, images } = drawReport(plan, { ...grid, warnings: [...faults, ...grid.warnings] }, sections);
  writeFiles(folder, new Map([...images, [REPORT, html]]));
}
