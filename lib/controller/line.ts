import type { ControllerProblem } from './types.js';

/** What a line tells its owner. Nothing comes of a question asked before the latest `open`. */
export interface LineEvents {
  ready(): void;
  /** Not checked yet. */
  answered(answer: unknown): void;
  /** It gave no answer to this problem, but can take the next. */
  failed(reason: 'invalid' | 'crashed', detail: string): void;
  lost(detail: string): void;
}

/** A way to reach a controller. */
export interface Line {
  /** Starts afresh, and keeps trying until it can call `ready`. */
  open(): void;
  ask(problem: ControllerProblem, timeoutMs: number): void;
  close(): Promise<void>;
}
