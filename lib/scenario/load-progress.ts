import { basename } from 'node:path';
import { loadScenario, type Progress, type Scenario } from './load.js';
import { printable } from '../runtime/text/phrases.js';

const BAR_WIDTH = 24;

export interface ProgressBar {
  update(progress: Progress): void;
  close(): void;
}

/** Redrawn in place on a terminal, and a line every tenth elsewhere. A quick load shows nothing. */
export function progressBar(
  out: { isTTY?: boolean; write(text: string): unknown },
  quietMs = out.isTTY ? 300 : 3000,
): ProgressBar {
  const fromMs = performance.now() + quietMs;
  let shown = '';
  return {
    update({ file, stage, share }) {
      if (performance.now() < fromMs) return;
      const percent = out.isTTY ? Math.floor(share * 100) : Math.floor(share * 10) * 10;
      const bar = '#'.repeat(Math.floor((percent * BAR_WIDTH) / 100)).padEnd(BAR_WIDTH, '-');
      const line = `[${bar}] ${String(percent).padStart(3)}% ${stage} ${printable(basename(file)).slice(0, 36)}`;
      if (line !== shown) out.write(out.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
      shown = line;
    },
    close() {
      if (out.isTTY && shown) out.write('\r\x1b[K');
    },
  };
}

/** Loads a scenario with a progress bar on stderr. */
export async function loadWithProgress(
  path: string | undefined,
  overrides?: Record<string, unknown>,
  overridesName?: string,
): Promise<Scenario> {
  const bar = progressBar(process.stderr);
  try {
    return await loadScenario(path, overrides, { onProgress: bar.update, overridesName });
  } finally {
    bar.close();
  }
}
