import type { ControllerProblem } from './types.js';

/** What a transport tells its owner. Nothing comes of a question asked before the latest `open`. */
export interface TransportEvents {
  ready(): void;
  /** Not checked yet. */
  answered(answer: unknown): void;
  /** It gave no answer to this problem, but can take the next. */
  failed(reason: 'invalid' | 'crashed', detail: string): void;
  /** It must be opened again. The problem at hand counts as `crashed`, unless `reason` says otherwise. */
  lost(detail: string, reason?: 'invalid'): void;
}

/** A way to reach a controller. */
export interface Transport<Problem = ControllerProblem> {
  /** Starts afresh, and keeps trying until it can call `ready`. */
  open(): void;
  ask(problem: Problem, timeoutMs: number): void;
  /** What may have kept it from starting or answering. */
  hint?(): string;
  close(): Promise<void>;
}
