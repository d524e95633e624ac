import { RunError } from '../../../lib/errors.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { Cell } from '../../../lib/model/world/types.js';
import { within } from '../../../lib/runtime/clock.js';
import { Conditions } from '../../../lib/runtime/conditions.js';
import { printable, quoted } from '../../../lib/runtime/text/phrases.js';
import type { SlotGrant } from '../radio.js';
import { closeDriver, openDriver, sendLine } from './connection.js';
import type { Connection, DriverContext, DriverPlace } from './connection.js';
import { type Carrier, grantLine, parseDriverLine, PROTOCOL_VERSION } from './messages.js';
import type { Capabilities, DriverMessage } from './messages.js';

export interface DriverNetwork {
  seed: number;
  slotMs: number;
  resourceBlocks: number;
  cells: readonly Pick<Cell, 'id' | 'txPowerDbm' | 'resourceBlocks'>[];
  users: string[];
}

export interface LinkGain {
  cell: string;
  user: string;
  gainDb: number;
}

/** A line as it was read. It has a `message`, a `fault` or both. */
export interface HeardLine {
  number: number;
  text?: string;
  message?: DriverMessage;
  fault?: string;
}

/** What a driver says of one `run`. */
export interface Answer {
  /** By user, then by cell. */
  links: Map<string, Map<string, { gainDb: number; attached: boolean }>>;
  /** By user. `cell` is where the user is as the run ends. */
  delivered: Map<string, { bytes: number; cell?: string }>;
}

const noAnswer = (): Answer => ({ links: new Map(), delivered: new Map() });

/**
 * A driver for all cells, whose time passes only when it is told to run. It is never started again, since
 * its state would be lost. A fault rejects the call in progress, or else the next.
 */
export class LockstepDriver {
  /** By user, what the driver itself has asked for. */
  readonly requests = new Map<string, string>();
  connection?: Connection;
  private readonly carriers: Map<string, Carrier>;
  private readonly conditions: Conditions;
  private declared?: Capabilities;
  private readonly cellsCan = new Map<string, Capabilities>();
  private answer = noAnswer();
  private running = false;
  /** The running one. The warm-up has none. */
  private slot?: number;
  private fault?: string;

  constructor(
    private readonly context: DriverContext,
    private readonly place: DriverPlace,
    private readonly network: DriverNetwork,
    private readonly timeoutMs: number,
    private readonly onHeard?: (line: HeardLine) => void,
  ) {
    this.carriers = new Map(network.cells.map((cell) => [cell.id, cell]));
    this.conditions = new Conditions(context.clock);
  }

  /** Once it has started. */
  capabilities(cell: string): Capabilities {
    return this.cellsCan.get(cell) ?? this.declared!;
  }

  /** Gives the first measurements. */
  async start(gains: LinkGain[]): Promise<Answer> {
    const { slotMs, cells, ...rest } = this.network;
    const onLine = this.onLine.bind(this);
    const connection = (this.connection = openDriver(this.context, this.place, undefined, onLine));
    void connection.ended.then((cause) => this.fail(`it ended (${printable(cause)})`));
    this.send({ type: 'hello', version: PROTOCOL_VERSION, lockstep: true, slotMs });
    await this.until(() => this.declared !== undefined, 'capabilities', 'at its start');
    const listed = cells.map(({ id, txPowerDbm, resourceBlocks }) => ({ id, txPowerDbm, resourceBlocks }));
    this.send({ type: 'network', ...rest, cells: listed });
    return this.run(gains, [], { ms: this.declared!.warmUpMs ?? slotMs }, 'in its warm-up');
  }

  /** `gains` are the links that changed. `grants` are by cell. */
  async runSlot(slot: number, gains: LinkGain[], grants: Map<string, SlotGrant>): Promise<Answer> {
    const lines = [...grants].map(([cell, grant]) => grantLine(cell, grant));
    const when = `in slot ${slot}`;
    const answer = await this.run(gains, lines, { slot, ms: this.network.slotMs }, when);
    for (const [cell, { users }] of grants) {
      const untold =
        this.capabilities(cell).delivered && users.find(({ user }) => !answer.delivered.has(user));
      if (untold) throw failure(when, `it gave no "delivered" line for ${quoted(untold.user)} before "done"`);
    }
    return answer;
  }

  async close(): Promise<void> {
    const { connection } = this;
    this.connection = undefined;
    this.fail('it was stopped');
    if (connection) await closeDriver(this.context, connection);
  }

  send(message: object): void {
    if (this.connection) sendLine(this.connection, message);
  }

  private async run(
    gains: LinkGain[],
    grants: object[],
    run: { slot?: number; ms: number },
    when: string,
  ): Promise<Answer> {
    for (const gain of gains) this.send({ type: 'gain', ...gain });
    for (const grant of grants) this.send(grant);
    [this.answer, this.running, this.slot] = [noAnswer(), true, run.slot];
    this.send({ type: 'run', ...run });
    await this.until(() => !this.running, 'done', when);
    return this.answer;
  }

  private async until(arrived: () => boolean, type: string, when: string): Promise<void> {
    const settled = this.conditions.until(() => arrived() || this.fault !== undefined);
    await within(this.context.clock, this.timeoutMs, settled);
    if (arrived()) return;
    throw failure(
      when,
      this.fault ?? `it gave no "${type}" line within ${this.timeoutMs} ms. Does it flush its output?`,
    );
  }

  private fail(fault: string): void {
    this.fault ??= fault;
    this.conditions.check();
  }

  private onLine(line: string | undefined, number: number): void {
    if (this.fault !== undefined) return;
    const message = parseDriverLine(line, (cell) =>
      cell === undefined ? this.network.cells[0] : this.carriers.get(cell),
    );
    const fault = typeof message === 'string' ? message : this.take(message);
    this.onHeard?.({ number, text: line, message: typeof message === 'string' ? undefined : message, fault });
    if (fault) this.fail(describeLine(number, line, fault));
    else if (!this.running) this.conditions.check();
  }

  /** Returns what is wrong with the line, if anything is. */
  private take(message: DriverMessage): string | undefined {
    const { type, cell } = message;
    if (type === 'elsewhere') return '"cell" is not in the network';
    if (type === 'capabilities') {
      if (cell !== undefined) return void this.cellsCan.set(cell, message.can);
      if (!message.can.lockstep) return '"lockstep" is not true';
      return void (this.declared = message.can);
    }
    if (!this.declared) return 'a driver in lockstep must first give "capabilities", with "lockstep": true';
    // It would count in one slot or the next, as timing had it.
    if (!this.running) return 'it is not between a "run" and its "done"';
    if ('slot' in message && (message.slot ?? this.slot) !== this.slot)
      return '"slot" is not that of the "run"';
    if (type === 'done') return void (this.running = false);

    const { links, delivered } = this.answer;
    const { user } = message;
    if (type === 'delivered') delivered.set(user, { bytes: message.bytes, cell });
    if (type === 'request' && message.content === null) this.requests.delete(user);
    else if (type === 'request') this.requests.set(user, message.content!);
    if (type === 'leave') for (const said of [this.requests, links]) said.delete(user);
    if (type === 'gain') {
      if (cell === undefined) return 'it has no "cell"';
      const { gainDb, attached } = message;
      links.set(user, (links.get(user) ?? new Map()).set(cell, { gainDb, attached }));
    }
    const users = Math.max(links.size, delivered.size, this.requests.size);
    return users > TESTBED_LIMITS.driverUsers ? 'there are too many users' : undefined;
  }
}

export const describeLine = (number: number, line: string | undefined, fault: string): string =>
  `its line ${number} is wrong: ${fault}${line === undefined ? '' : `: ${printable(line.slice(0, 200))}`}`;

const failure = (when: string, cause: string): RunError =>
  new RunError(`the radio driver failed ${when}: ${cause}`);
