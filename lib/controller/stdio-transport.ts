import { InputError, messageOf } from '../errors.js';
import { CONTROLLER_LIMITS } from '../limits.js';
import type { Context } from '../protocol/service.js';
import { Timer } from '../runtime/clock.js';
import { rateLimited, throttledWarn, type Log } from '../runtime/log.js';
import { printable, quoted } from '../runtime/text/phrases.js';
import type { Transport, TransportEvents } from './transport.js';
import { startStdioProgram, type StdioProgram } from './stdio-program.js';
import type { ControllerProblem } from './types.js';

/** `opening` waits for the program to read a problem's first character, and `opened` has seen it do so. */
type Phase = 'opening' | 'opened' | 'asked' | 'answered';

/** The answer on a line, or what is wrong with the line. */
function parse(line: string | undefined): object | string {
  if (line === undefined) return `it printed a line of over ${CONTROLLER_LIMITS.lineBytes / 2 ** 20} MiB`;
  try {
    const value: unknown = JSON.parse(line);
    if (typeof value === 'object' && value !== null) return value;
  } catch {
    if (/[:,[]\s*-?(NaN|Infinity)\s*[,\]}]/.test(line))
      return 'its answer holds NaN or Infinity, which JSON lacks';
  }
  return `it printed ${quoted(line)}, which is no JSON object. Keep stdout for answers, and print the rest to stderr`;
}

/**
 * A program that reads one JSON problem a line, and prints one answer a line. Answers carry no id. So a problem's
 * opening brace goes first and alone: what the program prints before it reads that is no answer to this problem.
 * That it reads the first brace also shows that it has started.
 */
export class StdioTransport<Problem = ControllerProblem> implements Transport<Problem> {
  private program?: StdioProgram;
  private phase: Phase = 'opening';
  private slot: unknown;
  /** Whether the line that stands for the last problem's answer may still come. */
  private owed = false;
  private everStarted = false;
  private ending: Promise<unknown> = Promise.resolve();
  private readonly reload: Timer;
  private readonly logStderr: Log['info'];
  private readonly warn: Log['warn'];

  constructor(
    private readonly context: Pick<Context, 'clock' | 'log' | 'fail'>,
    private readonly place: { key: string; command: string[]; folder: string },
    private readonly events: TransportEvents,
  ) {
    const { clock, log } = context;
    this.reload = new Timer(clock);
    this.logStderr = rateLimited((fields, message) => log.warn(fields, message), clock);
    this.warn = throttledWarn(log, clock);
  }

  open(): void {
    this.end(0);
    const { key, command, folder } = this.place;
    try {
      const program: StdioProgram = (this.program = startStdioProgram(
        command,
        folder,
        (line) => this.program === program && this.receive(line),
        (line) => this.logStderr({ line }, `${key} says`),
      ));
      void program.ended.then((cause) => this.program === program && this.lose(cause));
    } catch (error) {
      return this.lose(messageOf(error));
    }
    this.openProblem(() => {
      this.everStarted = true;
      this.events.ready();
    });
  }

  ask(problem: Problem): void {
    const send = (): void => {
      this.phase = 'asked';
      this.program!.halfLine.drop();
      this.slot = (problem as { slot?: unknown }).slot;
      this.program!.input.write(`${JSON.stringify(problem).slice(1)}\n`);
    };
    if (this.phase === 'opened') send();
    else this.openProblem(send);
  }

  hint(): string {
    if (this.program?.halfLine.exists()) return 'its output stops in the middle of a line';
    if (this.phase === 'opening') return 'it is not reading its stdin';
    return this.phase === 'asked' ? 'it must read a line at a time, and flush stdout after each answer' : '';
  }

  async close(): Promise<void> {
    // Only after a whole problem can it take the end of its input well.
    this.end(this.phase === 'answered' ? CONTROLLER_LIMITS.exitMs : 0);
    await this.ending;
  }

  private openProblem(then: () => void): void {
    this.phase = 'opening';
    const inStep = this.program!.input.offer('{', () => {
      this.phase = 'opened';
      then();
    });
    if (!inStep) this.lose('it printed before it had read the whole problem', 'invalid');
  }

  private receive(line: string | undefined): void {
    const parsed = parse(line);
    const { slot = this.slot } = parsed as { slot?: unknown };
    if (this.phase !== 'asked' || (this.slot !== undefined && slot !== this.slot)) {
      if (typeof parsed === 'object') this.owed = false;
      const start = line?.slice(0, CONTROLLER_LIMITS.detailLength);
      return this.warn({ line: start }, `${this.place.key} printed a line that answers no problem`);
    }
    if (typeof parsed === 'object') {
      this.phase = 'answered';
      return this.events.answered(parsed);
    }
    // After a stray print the answer follows. Unless it is seen to, only a restart rules out that it comes later.
    this.owed = !line?.startsWith('{"');
    this.openProblem(() => {
      if (this.owed || this.program!.halfLine.exists()) this.lose(parsed, 'invalid');
      else this.events.failed('invalid', parsed);
    });
  }

  private lose(detail: string, reason?: 'invalid'): void {
    const { key, command, folder } = this.place;
    this.end(0);
    if (this.everStarted) this.reload.set(CONTROLLER_LIMITS.reloadMs, () => this.open());
    else
      this.context.fail(
        new InputError(
          printable(`${key}: cannot run ${quoted(command.join(' '), 200)} in ${folder}: ${detail}`),
        ),
      );
    this.events.lost(detail, reason);
  }

  private end(graceMs: number): void {
    this.reload.clear();
    this.ending = Promise.all([this.ending, this.program?.end(graceMs)]).then(() => {});
    this.program = undefined;
  }
}
