import { InputError } from '../../../lib/errors.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import type { MutedBand } from '../../../lib/model/radio/true-rate.js';
import { within } from '../../../lib/runtime/clock.js';
import { counted, listed, quoted } from '../../../lib/runtime/text/phrases.js';
import { closeDriver, openDriver, sendLine, type Connection } from '../driver/connection.js';
import { grantLine, helloLine, parseDriverLine, USUAL, type DriverMessage } from '../driver/messages.js';
import { DeliveryAudit } from './delivery-audit.js';
import { checkExit, neverStarted } from './exit.js';
import { CARRIER, Findings, type CheckSettings, type Line } from './findings.js';
import { GainAudit } from './gain-audit.js';
import { checkSilence, equalBands, equalGrant } from './grants.js';

const GRANTED_USERS = 4;
/** Each kind of grant is held this long. What was queued under the last has the first half to drain. */
const STEP_SLOTS = 4;

/** Stands in for one cell's agent on a testbed. It stops early if the driver announces lockstep. */
export class ClockCheck {
  readonly findings = new Findings();
  can = USUAL;
  private readonly gains: GainAudit;
  private readonly deliveries = new DeliveryAudit();
  private readonly otherCells = new Set<string>();
  private connection!: Connection;
  private lines = 0;
  private slot = 0;
  private capabilitiesLine?: Line;
  private receiptLine?: Line;
  private sawAttached = false;
  private endCause?: string;
  private listening = true;

  constructor(private readonly settings: CheckSettings) {
    this.gains = new GainAudit(settings.staleMs);
  }

  async run(): Promise<void> {
    const { context, place, cell, slotMs, staleMs, stopped } = this.settings;
    this.connection = openDriver(context, place, cell, (text, number) => this.onLine({ number, text }));
    void this.connection.ended.then((cause) => (this.endCause = cause));
    void stopped.then(() => (this.listening = false));
    try {
      sendLine(this.connection, helloLine({ id: cell, ...CARRIER }, { slotMs, staleMs }));
      const finished = await this.converse();
      if (!finished && this.endCause !== undefined) this.reportEnd(this.endCause);
      if (this.lines > 0) this.findings.pass('lines', `${counted(this.lines, 'line')}, all understood`);
      if (finished && (await this.checkAdditions()))
        await checkExit(this.settings, this.connection, this.findings);
    } finally {
      this.listening = false;
      await closeDriver(context, this.connection);
    }
  }

  get heardAny(): boolean {
    return this.gains.heardAny;
  }

  private get live(): boolean {
    return this.listening && this.endCause === undefined && !this.can.lockstep && !this.findings.full;
  }

  /** False if it was cut short. */
  private async converse(): Promise<boolean> {
    const { context, cell, slotMs, staleMs, timeoutMs } = this.settings;
    const { findings, gains, deliveries } = this;
    await this.grantUntil(() => gains.heardAny, timeoutMs);
    if (this.live && !gains.heardAny) findings.add('gains', 'fail', this.missingGain());
    if (!gains.heardAny) return false;

    await this.grantUntil(() => false, staleMs);
    await this.step(equalBands([], [this.can.mute ? cell : `${cell}-neighbour`]));
    const mutedSlot = this.slot;
    if (this.can.mute) await this.step(equalBands([cell]));
    const idleSlot = this.slot;
    await this.step([], []);
    // A driver may answer a slot only when the next begins.
    await this.grantUntil(() => deliveries.complete, timeoutMs, false);
    if (!this.live) return false;

    findings.pass('running', `it took ${counted(this.slot, 'grant')}, one every ${slotMs} ms`);
    gains.report(findings, context.clock.nowMs());
    this.reportCapabilities(mutedSlot, idleSlot);
    return true;
  }

  private reportCapabilities(mutedSlot: number, idleSlot: number): void {
    const { findings, deliveries, can, otherCells } = this;
    if (otherCells.size === 0) findings.add('all cells', 'skip', 'its lines are for one cell');
    else findings.pass('all cells', `it also has lines for ${listed([...otherCells])}`);

    if (can.delivered) deliveries.report(findings, mutedSlot);
    else if (!this.receiptLine) findings.add('delivered', 'skip', 'not announced');
    else
      findings.add('delivered', 'warn', 'it has no effect until "delivered" is announced', this.receiptLine);

    const muted = deliveries.volume(mutedSlot + STEP_SLOTS / 2, idleSlot);
    if (!can.mute) findings.add('mute', 'skip', 'not announced');
    else if (!muted.line)
      findings.add('mute', 'skip', 'it took muted bands, but only "delivered" lines show silence');
    else checkSilence(findings, muted);
    findings.pass('mute', 'nothing arrived while the cell was muted');

    if (can.handover) findings.add('handover', 'skip', 'one cell cannot show it');
    else if (this.sawAttached) findings.pass('handover', 'it cannot, and says which users are attached');
    else {
      const missing = 'no "gain" line has "attached": true, so a cell that cannot hand over serves nobody';
      findings.add('handover', 'fail', missing, this.capabilitiesLine);
    }
    findings.add('lockstep', 'skip', 'not announced');
  }

  /** False if the driver did not survive. */
  private async checkAdditions(): Promise<boolean> {
    sendLine(this.connection, { type: 'unknown-to-every-driver', addedLater: true });
    await this.step([], []);
    if (this.endCause === undefined)
      this.findings.pass('additions', 'it ignores a type that it does not know');
    else
      this.findings.add(
        'additions',
        'warn',
        `it ended on a line of a type that it does not know (${this.endCause})`,
      );
    return this.live;
  }

  private missingGain(): string {
    const { cell, timeoutMs } = this.settings;
    const missing = `no "gain" line for the cell ${quoted(cell)} within ${timeoutMs} ms`;
    if (this.otherCells.size > 0)
      return `${missing}. It names ${listed([...this.otherCells])}: give one as --cell`;
    if (this.lines > 0) return `${missing}. Is a user in range?`;
    return `${missing}, nor any other. Does it flush its output, and is a user in range? A slow start needs --timeout-ms`;
  }

  private reportEnd(cause: string): void {
    if (this.can.lockstep) return;
    if (this.lines === 0 && neverStarted(cause)) throw new InputError(`cannot start the driver: ${cause}`);
    const missing = this.gains.heardAny ? '' : ', with no "gain" line';
    this.findings.add(
      'running',
      'fail',
      `it ended after ${counted(this.lines, 'line')}${missing} (${cause})`,
    );
  }

  private async grantUntil(holds: () => boolean, longestMs: number, awaited = true): Promise<void> {
    const { clock } = this.settings.context;
    const endMs = clock.nowMs() + longestMs;
    while (this.live && !holds() && clock.nowMs() < endMs)
      await this.grant([], awaited ? undefined : [], awaited);
  }

  private async step(bands: MutedBand[], users?: string[]): Promise<void> {
    for (let slot = 0; slot < STEP_SLOTS && this.live; slot++) await this.grant(bands, users, true);
  }

  /** Takes one slot. */
  private async grant(bands: MutedBand[], users: string[] | undefined, awaited: boolean): Promise<void> {
    const { context, cell, slotMs } = this.settings;
    users ??= this.gains.present(!this.can.handover).slice(0, GRANTED_USERS);
    const grant = equalGrant(cell, { slot: this.slot++, slotMs }, users, bands);
    this.deliveries.sent(grant, context.clock.nowMs(), awaited && this.can.delivered);
    sendLine(this.connection, grantLine(cell, grant));
    await within(context.clock, slotMs, Promise.race([this.connection.ended, this.settings.stopped]));
  }

  private onLine(line: Line): void {
    if (!this.listening || this.can.lockstep || this.findings.full) return;
    this.lines++;
    // Other cells' lines are read too, as their own agents would.
    const message = parseDriverLine(line.text, () => CARRIER);
    const fault = typeof message === 'string' ? message : this.take(message, line);
    if (fault) this.findings.add('lines', 'fail', fault, line);
  }

  /** Returns what is wrong with the line, if anything is. */
  private take(message: DriverMessage, line: Line): string | undefined {
    const { cell = this.settings.cell } = message;
    const nowMs = this.settings.context.clock.nowMs();
    if (cell !== this.settings.cell) {
      if (this.otherCells.size < TESTBED_LIMITS.driverUsers) this.otherCells.add(cell);
      return undefined;
    }
    switch (message.type) {
      case 'capabilities':
        [this.can, this.capabilitiesLine] = [message.can, line];
        break;
      case 'gain':
        this.sawAttached ||= message.attached;
        return this.gains.gain(message.user, { atMs: nowMs, attached: message.attached, line });
      case 'leave':
        this.gains.leave(message.user);
        break;
      case 'delivered':
      case 'done':
        this.receiptLine ??= line;
        return this.deliveries.take(message, line, nowMs);
    }
    return undefined;
  }
}
