// The JSON lines of docs/drivers.md.
import { outside } from '../../../lib/protocol/sanity.js';
import { throttledWarn, type Log } from '../../../lib/runtime/log.js';
import type { Context } from '../../../lib/runtime/service.js';
import { TESTBED_LIMITS } from '../../../lib/testbed/limits.js';
import { isName } from '../../../lib/testbed/names.js';
import type { Cell } from '../../../lib/world/types.js';
import type { Load } from '../carrier.js';
import { DriverLine, type DriverPlace } from './driver-line.js';
import type { Reading, Receiver } from './receiver.js';

const PROTOCOL_VERSION = 1;

/** By user, oldest first. */
type Said<T> = Map<string, { value: T; atMs: number }>;

/** Ids are text, but an IMSI or a film's number is naturally written without quotes. */
const textOf = (value: unknown): unknown => (Number.isSafeInteger(value) ? String(value) : value);

export class ExternalReceiver implements Receiver {
  private readonly gains: Said<number> = new Map();
  private readonly contents: Said<string> = new Map();
  private readonly line: DriverLine;
  private readonly warn: Log['warn'];

  constructor(
    private readonly context: Pick<Context, 'clock' | 'log'>,
    place: DriverPlace,
    private readonly cell: Pick<Cell, 'id' | 'txPowerDbm' | 'resourceBlocks'>,
    private readonly timing: { slotMs: number; staleMs: number },
  ) {
    const { id, txPowerDbm, resourceBlocks } = cell;
    const hello = {
      type: 'hello',
      version: PROTOCOL_VERSION,
      cell: id,
      txPowerDbm,
      resourceBlocks,
      ...timing,
    };
    this.warn = throttledWarn(context.log, context.clock);
    this.line = new DriverLine(context, place, hello, (line) => {
      const fault = line === undefined ? 'it is too long' : this.take(line);
      if (fault) this.warn({ line: line?.slice(0, 200) }, `ignored a line from the radio driver: ${fault}`);
    });
  }

  hear(user: string): Reading | undefined {
    const gain = this.fresh(this.gains).get(user);
    return gain && { gainDb: gain.value };
  }

  requests(): Map<string, string> {
    return new Map([...this.fresh(this.contents)].map(([user, { value }]) => [user, value]));
  }

  granted({ slot, slotMs, fallback, users }: Load): void {
    const grants = users.map(({ user, content, resourceBlocks, mbps, hit }) => ({
      user,
      content,
      resourceBlocks,
      mbps,
      hit,
    }));
    this.line.send({ type: 'grant', cell: this.cell.id, slot, slotMs, fallback, users: grants });
  }

  close(): Promise<void> {
    return this.line.close();
  }

  /** Returns what is wrong with the line, if anything is. */
  private take(line: string): string | undefined {
    let message: Record<string, unknown>;
    try {
      message = Object(JSON.parse(line)) as typeof message;
    } catch {
      return 'it is not JSON';
    }
    const { type, gainDb, receivedDbm, cell = this.cell.id } = message;
    const [user, content] = [textOf(message.user), textOf(message.content)];
    // One feed may carry every cell's lines.
    if (textOf(cell) !== this.cell.id) return undefined;
    if (type !== 'gain' && type !== 'request' && type !== 'leave')
      return '"type" is not gain, request or leave';
    if (!isName(user)) return '"user" is not a name';
    if (type === 'gain') {
      const gain =
        gainDb ?? (typeof receivedDbm === 'number' ? receivedDbm - this.cell.txPowerDbm : undefined);
      if (typeof gain !== 'number' || outside(gain, -400, 0))
        return '"gainDb" is not a number from -400 to 0, nor does "receivedDbm" give one';
      return this.note(this.gains, user, gain);
    }
    if (type === 'request' && content !== null)
      return isName(content) ? this.note(this.contents, user, content) : '"content" is not a name or null';
    this.contents.delete(user);
    if (type === 'leave') this.gains.delete(user);
    return undefined;
  }

  private note<T>(said: Said<T>, user: string, value: T): string | undefined {
    said.delete(user);
    if (this.fresh(said).size >= TESTBED_LIMITS.driverUsers) return 'there are too many users';
    said.set(user, { value, atMs: this.context.clock.nowMs() });
    return undefined;
  }

  private fresh<T>(said: Said<T>): Said<T> {
    const oldestMs = this.context.clock.nowMs() - this.timing.staleMs;
    for (const [user, { atMs }] of said) {
      if (atMs > oldestMs) break;
      said.delete(user);
    }
    return said;
  }
}
