import type { Reply } from './controller.js';
import type { Transport, TransportEvents } from './transport.js';
import type { ControllerProblem } from './types.js';

/** Its failures are faults in the reply, so it never rejects. */
export type Decide = (problem: ControllerProblem) => Promise<Reply>;

/** A controller that the program which started the network holds itself. */
export class FunctionTransport implements Transport {
  private awaited?: Promise<Reply>;

  constructor(
    private readonly decide: Decide,
    private readonly events: TransportEvents,
  ) {}

  open(): void {
    this.awaited = undefined;
    this.events.ready();
  }

  ask(problem: ControllerProblem): void {
    const asked = (this.awaited = this.decide(problem));
    void asked.then((reply) => {
      if (this.awaited !== asked) return;
      if ('answer' in reply) this.events.answered(reply.answer);
      else this.events.failed(reply.reason === 'invalid' ? 'invalid' : 'crashed', reply.detail);
    });
  }

  async close(): Promise<void> {
    this.awaited = undefined;
  }
}
