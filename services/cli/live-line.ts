import type { CountedSlot } from '../../lib/figures/counts.js';
import { FIGURES, valueOf } from '../../lib/figures/registry.js';
import { Totals } from '../../lib/figures/totals.js';
import { percent } from './summary.js';

const TERMINAL_PERIOD_MS = 250;
const LOG_PERIOD_MS = 2_000;

/** One line on stderr with the latest figures: redrawn in a terminal, and now and then in a log. */
export class LiveLine {
  overloaded = false;
  private recent = new Totals();
  private text = '';
  private shownMs = -Infinity;
  private readonly terminal = process.stderr.isTTY;

  /** Clients know nothing of the scheduler. */
  constructor(
    private readonly slots?: number,
    private readonly seenBy: 'network' | 'clients' = 'network',
  ) {}

  add({ slot, counts }: CountedSlot): void {
    this.recent.add(counts);
    if (performance.now() - this.shownMs < (this.terminal ? TERMINAL_PERIOD_MS : LOG_PERIOD_MS)) return;
    this.shownMs = performance.now();
    const { geomeanMbps, grantedGeomeanMbps, hitRatio, qosShare, boundGap, loopMs } = this.recent.figures();
    const has = (figure: 'hitRatio' | 'boundGap'): boolean =>
      valueOf(figure, this.recent.counts) !== undefined;
    const served = [
      `${geomeanMbps.toFixed(2)} Mbit/s`,
      ...(grantedGeomeanMbps === geomeanMbps ? [] : [`granted ${grantedGeomeanMbps.toFixed(2)}`]),
      `hits ${percent(hitRatio, 0)}`,
      `QoS ${percent(qosShare, 0)}`,
    ];
    const solved = [
      ...(has('boundGap') ? [`gap ${percent(boundGap, 2)}`] : []),
      `loop ${loopMs.p50.toFixed(1)} ms`,
    ];
    const scheduling = counts.solvedSlots === 0 ? ['no scheduler'] : solved;
    const { finishedDownloads } = this.recent.counts;
    const [stalled, videoMbps] = ['stallRatio', 'videoMbps'].map((key) => this.recent.known(key));
    const parts = [
      `slot ${slot + 1}${this.slots ? `/${this.slots}` : ''}`,
      ...(stalled === undefined ? [] : [`stalled ${percent(stalled)}`]),
      ...(videoMbps === undefined ? [] : [`video ${videoMbps.toFixed(2)} Mbit/s`]),
      ...(finishedDownloads > 0 ? [`${finishedDownloads} downloaded`] : []),
      ...(has('hitRatio') ? served : ['no requests']),
      ...(this.seenBy === 'network' ? scheduling : []),
      ...(this.overloaded ? ['overloaded'] : []),
      ...(counts.fallbackCells > 0 ? [`${counts.fallbackCells} in fallback`] : []),
      ...Object.values(FIGURES.controllerFaults.parts!)
        .filter((reason) => counts[reason] > 0)
        .map((reason) => `controller ${reason}`),
    ];
    this.recent = new Totals();
    if (!this.terminal) return this.print(`${parts.join('  ')}\n`);
    this.text = parts.join('  ').slice(0, (process.stderr.columns || 80) - 1);
    this.print('');
  }

  /** Writes whole lines above the live one. */
  print(lines: string): void {
    process.stderr.write(this.terminal ? `\r\x1b[K${lines}${this.text}` : lines);
  }

  close(): void {
    this.text = '';
    this.print('');
  }
}
