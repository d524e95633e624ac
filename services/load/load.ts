// Plays a scenario's users against a testbed, as real HTTP clients.
import { setTimeout as delay } from 'node:timers/promises';
import { InputError, RunError } from '../../lib/errors.js';
import type { CountedSlot } from '../../lib/figures/counts.js';
import { TESTBED_TIMING } from '../../lib/limits.js';
import { wallClock } from '../../lib/runtime/clock.js';
import type { Emulated } from '../../lib/scenario/for-load.js';
import { ScenarioContents } from '../../lib/testbed/synthetic.js';
import { ClientFigures, type LoadFigures } from './client-figures.js';
import { Client, type UserSlot } from './client.js';
import { EntryClient } from './entry-client.js';
import { Fetcher, targetOf, type RequestCounts } from './fetcher.js';
import { habitsOf } from './habits.js';

export interface LoadOptions {
  /** With no last slash. */
  entry: string;
  /** It goes on until it is stopped without this. */
  slots?: number;
  /** How long the testbed may take to start. */
  waitMs?: number;
  /** Ends it early, with the figures so far. */
  signal: AbortSignal;
  onSlot?(counted: CountedSlot): void;
}

/** What `load --json` prints. */
export interface LoadResult extends LoadFigures {
  requests: RequestCounts;
  /** Why the run failed, if it did. */
  failure?: string;
}

/** Until a cell answers a request, or the time is up. */
async function awaitTestbed(
  entry: EntryClient,
  target: string,
  untilMs: number,
  signal: AbortSignal,
): Promise<void> {
  while (wallClock.nowMs() < untilMs && !signal.aborted) {
    const response = await entry.get(target, {}, 'HEAD').catch(() => undefined);
    if (response && response.resume().statusCode! < 500) return;
    await delay(TESTBED_TIMING.firstRetryMs);
  }
}

/** Resolves with what ended it early, if that was a fault. */
function play(
  scenario: Emulated,
  fetcher: Fetcher,
  figures: ClientFigures,
  options: LoadOptions,
): Promise<Error | undefined> {
  const {
    world,
    settings: { slotMs },
  } = scenario;
  const { slots = Infinity, signal, onSlot } = options;
  return new Promise((resolve) => {
    const end = (error?: Error): void => {
      for (const client of clients) client.close();
      resolve(error);
    };
    const report = (seen: UserSlot): void => {
      const counted = figures.add(seen);
      if (counted) onSlot?.(counted);
      if (counted?.slot === slots - 1) end();
    };
    const habits = habitsOf(scenario);
    const firstMs = wallClock.nowMs();
    const clients = habits.map((habit, index) => {
      // In step, all arrivals would meet the network's slots at one moment, lucky or not.
      const startMs = firstMs + (slotMs * index) / habits.length;
      return new Client({
        user: world.userId(index),
        habit,
        fetcher,
        clock: wallClock,
        startMs,
        slotMs,
        slots,
        report,
        fail: end,
      });
    });
    for (const client of clients) client.start();
    signal.addEventListener('abort', () => end());
    if (signal.aborted) end();
  });
}

/** Throws InputError if there is no such testbed, or it lacks the scenario's contents. */
export async function runLoad(scenario: Emulated, options: LoadOptions): Promise<LoadResult> {
  const { world } = scenario;
  const { waitMs = 0, signal } = options;
  if (world.userCount === 0) throw new InputError('the scenario has no users to play. Raise users.count.');
  const [entry, contents] = [new EntryClient(options.entry), new ScenarioContents(world)];
  const [fetcher, figures] = [new Fetcher(entry, contents), new ClientFigures(scenario)];
  signal.addEventListener('abort', () => entry.close());
  try {
    await awaitTestbed(
      entry,
      targetOf(world.userId(0), contents.names(1)[0]),
      wallClock.nowMs() + waitMs,
      signal,
    );
    await entry.greet().catch((error: unknown) => signal.aborted || Promise.reject(error));
    const fault = await play(scenario, fetcher, figures, options);
    if (fault && !(fault instanceof RunError)) throw fault;
    const { counts, lastRefusal = 'no request was answered' } = fetcher;
    const gotNothing = counts.checkedBytes === 0 && (signal.aborted ? counts.refused : counts.sent) > 0;
    const failure = fault?.message ?? (gotNothing ? `no client received a byte: ${lastRefusal}` : undefined);
    return { ...figures.figures(), requests: { ...counts }, ...(failure && { failure }) };
  } finally {
    entry.close();
  }
}
