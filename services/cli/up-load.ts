// The clients of `up --load`.
import { RunError } from '../../lib/errors.js';
import { Messenger } from '../../lib/protocol/messenger.js';
import { asEmulated } from '../../lib/scenario/for-load.js';
import type { Scenario } from '../../lib/scenario/load.js';
import type { Run } from '../launcher/run.js';
import { runLoad, type LoadOptions, type LoadResult } from '../load/load.js';

/** Resolves once slots have begun, the entry is open, and every cell has its plan. */
function readyEntry({ slots, directory, world, context }: Run): Promise<string> {
  const messenger = new Messenger(context);
  let begun = false;
  return new Promise((resolve) => {
    const check = (): void => {
      const entry = begun && directory.live('provider').find(({ url }) => url)?.url;
      if (!entry) return;
      const planned = new Set(directory.live('agent').flatMap(({ name, plan }) => (plan ? name : [])));
      if (!world.cells.every(({ id }) => planned.has(id))) return;
      for (const cancel of listening) cancel();
      resolve(entry);
    };
    const onSlot = (): void => {
      // Waiting for the next presence would put the users' slots a second behind the network's.
      if (!begun) messenger.send('survey', 'all', {});
      begun = true;
      check();
    };
    const listening = [slots.add(onSlot), directory.changes.add(check)];
  });
}

/** Plays until `over` settles or the load fails. */
export async function loadUntil(
  over: Promise<void>,
  run: Run,
  scenario: Scenario,
  onSlot: LoadOptions['onSlot'],
): Promise<LoadResult> {
  const [emulated, stop] = [asEmulated(scenario), new AbortController()];
  const entry = await Promise.race([readyEntry(run), over]);
  if (!entry) throw new RunError('the run ended before the testbed was ready for its load.');
  const playing = runLoad(emulated, { entry, signal: stop.signal, onSlot });
  await Promise.race([playing, over]).finally(() => stop.abort());
  return playing;
}
