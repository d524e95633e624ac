import { RunError } from '../../lib/errors.js';
import { counted, printable } from '../../lib/runtime/text/phrases.js';
import { asEmulated, type Emulated } from '../../lib/scenario/for-load.js';
import { loadWithProgress, progressBar } from '../../lib/scenario/load-progress.js';
import { runLoad } from '../load/load.js';
import { writeContents } from '../load/write-contents.js';
import { LiveLine } from './live-line.js';
import { stopSignal } from './signals.js';
import { formatLoad } from './summary.js';

export interface LoadFlags {
  entry?: string;
  seconds?: number;
  wait?: number;
  seed?: number;
  json?: boolean;
  writeContents?: string;
}

async function write(scenario: Emulated, folder: string, signal: AbortSignal): Promise<void> {
  const bar = progressBar(process.stderr);
  const progress = (share: number): void => bar.update({ file: folder, stage: 'writing', share });
  const written = await writeContents(scenario, folder, signal, progress).finally(() => bar.close());
  console.log(`${printable(folder)} has ${written}.`);
}

async function play(scenario: Emulated, flags: LoadFlags, signal: AbortSignal): Promise<void> {
  const { entry = '', seconds, wait = 0, json } = flags;
  const slots = seconds && Math.ceil((1000 * seconds) / scenario.settings.slotMs);
  const line = new LiveLine(slots, 'clients');
  line.print(`Playing ${counted(scenario.world.userCount, 'user')} against ${entry}. Ctrl-C stops.\n`);
  const result = await runLoad(scenario, {
    entry,
    slots,
    waitMs: 1000 * wait,
    signal,
    onSlot: (slot) => line.add(slot),
  }).finally(() => line.close());
  console.log(json ? JSON.stringify(result) : formatLoad(result));
  if (result.failure) throw new RunError(result.failure);
}

export async function load(scenarioFile: string | undefined, flags: LoadFlags): Promise<void> {
  const loaded = await loadWithProgress(scenarioFile, { seed: flags.seed });
  for (const warning of loaded.warnings) console.error(`Warning: ${warning}`);
  const [scenario, stop] = [asEmulated(loaded), new AbortController()];
  void stopSignal().then(() => stop.abort());
  await (flags.writeContents
    ? write(scenario, flags.writeContents, stop.signal)
    : play(scenario, flags, stop.signal));
}
