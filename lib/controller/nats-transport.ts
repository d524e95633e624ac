import type { Channel } from '../protocol/channels.js';
import type { Messenger } from '../protocol/messenger.js';
import { wire } from '../protocol/messages.js';
import { Timer } from '../runtime/clock.js';
import type { Context } from '../protocol/service.js';
import { CONTROLLER_LIMITS } from '../limits.js';
import type { Transport, TransportEvents } from './transport.js';
import type { ControllerProblem } from './types.js';

const PROBLEMS: Channel<wire.Problem, wire.IProblem> = {
  kind: 'problem',
  codec: wire.Problem,
  check: () => undefined,
  splittable: true,
};

/** Nothing is dropped here: a controller should be told what was wrong with its answer. */
export const ANSWERS: Channel<wire.Answer | 'undecodable', wire.IAnswer> = {
  kind: 'answer',
  codec: {
    encode: (answer) => wire.Answer.encode(answer),
    decode(data) {
      try {
        return wire.Answer.decode(data);
      } catch {
        return 'undecodable';
      }
    },
  },
  check: () => undefined,
  splittable: true,
};

/** A controller in another process. Only probes are repeated, so it sees each problem once. */
export class NatsTransport implements Transport {
  private awaited?: { id: string; probe: boolean };
  private count = 0;
  private readonly probes: Timer;

  constructor(
    private readonly context: Pick<Context, 'clock' | 'instance'>,
    private readonly messenger: Messenger,
    private readonly zone: string,
    private readonly events: TransportEvents,
  ) {
    this.probes = new Timer(context.clock);
    messenger.listenOn(ANSWERS, zone, (answer) => this.receive(answer));
  }

  open(): void {
    const { messenger, zone } = this;
    const probe = { ...this.expect(true), zone };
    messenger.sendOn(PROBLEMS, zone, probe);
    this.probes.repeat(CONTROLLER_LIMITS.probeMs, () => messenger.sendOn(PROBLEMS, zone, probe));
  }

  ask(problem: ControllerProblem, timeoutMs: number): void {
    const points = problem.radio?.linkCurve?.points.map(([sinrDb, mbpsPerRb]) => ({ sinrDb, mbpsPerRb }));
    const radio = { ...problem.radio, linkCurve: points && { points } };
    this.messenger.sendOn(PROBLEMS, this.zone, { ...problem, radio, ...this.expect(false), timeoutMs });
  }

  async close(): Promise<void> {
    this.awaited = undefined;
    this.probes.clear();
  }

  private expect(probe: boolean): { id: string; probe: boolean } {
    return (this.awaited = { id: `${this.context.instance}-${this.count++}`, probe });
  }

  private receive(answer: wire.Answer | 'undecodable'): void {
    const { awaited, events } = this;
    if (answer !== 'undecodable' && answer.stopped) return events.lost(answer.error || 'it stopped');
    if (!awaited || (answer !== 'undecodable' && answer.id !== '' && answer.id !== awaited.id)) return;
    this.awaited = undefined;
    this.probes.clear();
    if (awaited.probe) events.ready();
    else if (answer === 'undecodable') events.failed('invalid', 'its message is not a cellhaul.v1.Answer');
    else if (answer.id === '') events.failed('invalid', "the answer has no id; copy the problem's");
    else if (answer.error) events.failed('crashed', `it reported: ${answer.error}`);
    else if (answer.bands.length > 0) events.answered({ bands: answer.bands, grants: answer.grants });
    else events.answered(answer.grants);
  }
}
