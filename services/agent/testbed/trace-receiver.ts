import { InputError } from '../../../lib/errors.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { readTextFile } from '../../../lib/runtime/text/text-file.js';
import { lastAtMost } from '../../../lib/model/world/paths.js';
import type { Cell } from '../../../lib/model/world/types.js';
import { onlyCell, parseDriverLine, type DriverMessage } from '../driver/messages.js';
import type { LinkMeasurement, Receiver } from './receiver.js';

/**
 * Replays a file of driver lines, each with its time. Time is the slot's number times its length, so
 * cells on different hosts agree, and a restarted one rejoins at the right place.
 */
export class TraceReceiver implements Receiver {
  private readonly messages: DriverMessage[];
  private readonly timesMs: Float64Array;
  private readonly periodMs: number;
  private now = { slot: -1, gains: new Map<string, number>(), contents: new Map<string, string>() };

  constructor(
    path: string,
    cell: Pick<Cell, 'id' | 'txPowerDbm' | 'resourceBlocks'>,
    private readonly timing: { slotMs: number; staleMs: number },
  ) {
    const own: [atMs: number, DriverMessage][] = [];
    let [firstMs, lastMs] = [Infinity, -Infinity];
    readTextFile(path, TESTBED_LIMITS.traceBytes)
      .split(/\r\n?|\n/)
      .forEach((line, index) => {
        if (line.trim() === '') return;
        const refusal = (cause: string): InputError =>
          new InputError(`${path}:${index + 1}: ${cause}. Correct or remove the line.`);
        const message = parseDriverLine(line.trim(), onlyCell(cell));
        if (typeof message === 'string') throw refusal(message);
        const { atMs } = message;
        if (typeof atMs !== 'number' || !(Math.abs(atMs) < 1e15))
          throw refusal('"atMs" is not a time in milliseconds');
        [firstMs, lastMs] = [Math.min(firstMs, atMs), Math.max(lastMs, atMs)];
        if (message.type !== 'elsewhere') own.push([atMs, message]);
      });
    if (firstMs > lastMs) throw new InputError(`${path}: the trace is empty. Add at least one line.`);
    own.sort(([a], [b]) => a - b);
    this.messages = own.map(([, message]) => message);
    this.timesMs = Float64Array.from(own, ([atMs]) => atMs - firstMs);
    // It starts again as its last line goes stale.
    this.periodMs = lastMs - firstMs + timing.staleMs;
  }

  hear(user: string, slot: number): LinkMeasurement | undefined {
    const gainDb = this.at(slot).gains.get(user);
    return gainDb === undefined ? undefined : { gainDb };
  }

  users(slot: number): string[] {
    return [...this.at(slot).gains.keys()];
  }

  requests(slot: number): Map<string, string> {
    return this.at(slot).contents;
  }

  private at(slot: number): TraceReceiver['now'] {
    if (slot === this.now.slot) return this.now;
    const { timesMs, timing } = this;
    const timeMs = (slot * timing.slotMs) % this.periodMs;
    const countUpTo = (ms: number): number => (timesMs[0] <= ms ? lastAtMost(timesMs, ms) + 1 : 0);
    const { gains, contents } = (this.now = { slot, gains: new Map(), contents: new Map() });
    for (const message of this.messages.slice(countUpTo(timeMs - timing.staleMs), countUpTo(timeMs))) {
      if (message.type === 'gain') gains.set(message.user, message.gainDb);
      if (message.type === 'leave') for (const said of [gains, contents]) said.delete(message.user);
      if (message.type !== 'request') continue;
      if (message.content === null) contents.delete(message.user);
      else contents.set(message.user, message.content);
    }
    return this.now;
  }
}
