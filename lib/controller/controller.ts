import { Timer, within, type Clock } from '../runtime/clock.js';
import { Conditions } from '../runtime/conditions.js';
import { CONTROLLER_LIMITS } from '../limits.js';
import type { Transport, TransportEvents } from './transport.js';
import type { ControllerProblem } from './types.js';
import type { ControllerFault } from '../figures/types.js';

export type Reply = { answer: unknown } | ControllerFault;

export interface Patience {
  /** For an answer in lockstep. */
  timeoutMs: number;
  startTimeoutMs: number;
  /** It is asked every time, however often it has failed. */
  neverRests?: boolean;
}

/** Asks a controller for each problem's answer, and brings it back after a hang or a crash. */
export class Controller<Problem = ControllerProblem> {
  /** Nobody waits for one that is `absent`, but it may still turn up. */
  state: 'starting' | 'absent' | 'idle' | 'busy' | 'closed' = 'starting';
  private absence = '';
  private settle?: (reply: Reply) => void;
  private losses = 0;
  private rest?: { slots: number; fault: ControllerFault };
  private readonly transport: Transport<Problem>;
  private readonly timer: Timer;
  private readonly conditions: Conditions;

  constructor(
    private readonly clock: Clock,
    private readonly patience: Patience,
    connect: (events: TransportEvents) => Transport<Problem>,
  ) {
    this.timer = new Timer(clock);
    this.conditions = new Conditions(clock);
    this.transport = connect({
      ready: () => this.become('idle'),
      answered: (answer) => this.finish({ answer }),
      failed: (reason, detail) => this.finish({ reason, detail }),
      lost: (detail, reason) => {
        if (this.state === 'idle' || this.state === 'busy')
          this.restart({ reason: reason ?? 'crashed', detail });
        else this.giveUp(detail);
      },
    });
    this.start();
  }

  /** By the clock, `leftMs` is what the slot can spare. Without it, a restart is waited out too. */
  async ask(problem: Problem, leftMs?: number): Promise<Reply> {
    const lockstep = leftMs === undefined;
    if (this.rest && this.rest.slots-- > 0) return this.rest.fault;
    if (lockstep) await this.conditions.until(() => this.state !== 'starting' && this.state !== 'busy');
    if (this.state === 'busy') return { reason: 'late', detail: 'it is still busy with an earlier slot' };
    if (this.state === 'starting') return { reason: 'late', detail: 'it is still starting' };
    if (this.state !== 'idle') return { reason: 'crashed', detail: this.absence };

    const replied = new Promise<Reply>((resolve) => (this.settle = resolve));
    const waitMs = leftMs ?? this.patience.timeoutMs;
    const late = (): ControllerFault => ({
      reason: 'late',
      detail: this.hinted(`no answer within ${Math.round(waitMs)} ms`),
    });
    this.become('busy');
    this.timer.set(lockstep ? waitMs : waitMs + CONTROLLER_LIMITS.hangMs, () => this.restart(late()));
    this.transport.ask(problem, waitMs);
    const reply = await (lockstep ? replied : within(this.clock, waitMs, replied));
    if (this.losses >= CONTROLLER_LIMITS.lossesBeforeRest && reply && 'reason' in reply)
      this.startRest(reply, lockstep);
    return reply ?? late();
  }

  async close(): Promise<void> {
    this.become('closed');
    this.settle?.({ reason: 'crashed', detail: 'the scheduler stopped' });
    await this.transport.close();
  }

  private become(state: Controller['state']): void {
    if (this.state === 'closed') return;
    this.state = state;
    this.timer.clear();
    this.conditions.check();
  }

  private start(): void {
    const { startTimeoutMs } = this.patience;
    this.become('starting');
    this.timer.set(startTimeoutMs, () =>
      this.giveUp(this.hinted(`it did not respond within ${startTimeoutMs} ms`)),
    );
    this.transport.open();
  }

  private hinted(detail: string): string {
    return [detail, this.transport.hint?.()].filter(Boolean).join(': ');
  }

  private giveUp(detail: string): void {
    this.absence = `it is not running: ${detail}`;
    this.become('absent');
  }

  private finish(reply: Reply): void {
    if (this.state !== 'busy') return;
    this.losses = 0;
    this.become('idle');
    this.settle!(reply);
  }

  private restart(fault: ControllerFault): void {
    if (this.state === 'busy') this.losses++;
    // A death between two slots costs the next one, as it would have a moment later.
    else if (!this.patience.neverRests) this.rest = { slots: Math.max(1, this.rest?.slots ?? 0), fault };
    this.settle?.(fault);
    this.start();
  }

  /** Each try of a hopeless controller costs a timeout or a restart. Counting in slots keeps runs equal. */
  private startRest({ reason, detail }: ControllerFault, lockstep: boolean): void {
    if (this.patience.neverRests) return;
    const { lossesBeforeRest, longestRestSlots } = CONTROLLER_LIMITS;
    const longest = longestRestSlots[lockstep ? 'lockstep' : 'clock'];
    this.rest = {
      slots: Math.min(4 ** (this.losses - lossesBeforeRest + 1), longest),
      fault: { reason, detail: `not asked, after ${this.losses} failures in a row: ${detail}` },
    };
  }
}
