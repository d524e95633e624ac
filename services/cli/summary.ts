import type { Percentiles } from '../../lib/observer/figures.js';
import type { RunResult } from '../kit/run.js';
import { formatTable } from './table.js';

export function percent(share: number, decimals = 1): string {
  return `${(100 * share).toFixed(decimals)}%`;
}

export function formatSummary(result: RunResult): string {
  const times = ({ p50, p99 }: Percentiles): string =>
    `${p50.toFixed(1)} ms median, ${p99.toFixed(1)} ms p99`;
  return formatTable([
    ['Network', `${result.cells} cells, ${result.users} users, ${result.mode}`],
    ['Slots', `${result.slots}, of which ${result.missedSlots} missed`],
    ['Violations', `${result.violations}`],
    [
      'Rate',
      `${result.geomeanMbps.toFixed(2)} Mbit/s geometric mean, proven within ${percent(result.boundGap, 2)} of the best`,
    ],
    ['At minimum rate', percent(result.qosShare)],
    ['Cache hits', percent(result.hitRatio)],
    ['Unserved', percent(result.unservedShare)],
    ['Loop', times(result.loopMs)],
    ['Solve', times(result.solveMs)],
    ['Digest', result.digest],
  ]);
}
