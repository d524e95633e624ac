// One life of a stdio controller's process.
import { closeSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CONTROLLER_LIMITS } from '../limits.js';
import { wallClock, within } from '../runtime/clock.js';
import { withoutSecrets } from '../runtime/environment.js';
import { Program, type Ending } from '../runtime/program.js';
import { Reaper } from '../runtime/reaper.js';
import { readLines, type HalfLine, type OnLine } from '../runtime/text/lines.js';
import { InputPipe } from './input-pipe.js';

export interface StdioProgram {
  input: InputPipe;
  /** Of its output. */
  halfLine: HalfLine;
  /** Resolves with the cause. */
  ended: Promise<string>;
  /** Ends its input, and after `graceMs` kills it and whatever it has started. */
  end(graceMs: number): Promise<void>;
}

export function startStdioProgram(
  command: string[],
  cwd: string,
  onOutput: OnLine,
  onStderr: (line: string) => void,
): StdioProgram {
  const folder = mkdtempSync(join(tmpdir(), 'cellhaul-stdio-'));
  const reaper = new Reaper(folder);
  const { pipe: input, reader } = InputPipe.create(folder);
  // Python would otherwise hold its answers back until it has a few kilobytes of them.
  const env = { ...withoutSecrets(process.env), PYTHONUNBUFFERED: '1' };
  const release = (): Promise<void> => {
    input.close();
    return reaper.close();
  };
  let program: Program;
  try {
    program = new Program(command, { cwd, env, stdin: reader, reaper });
  } catch (error) {
    void release();
    throw error;
  } finally {
    closeSync(reader);
  }

  const { lineBytes, detailLength } = CONTROLLER_LIMITS;
  const halfLine = readLines(program.child.stdout!, lineBytes, onOutput);
  let [lastLine, errorLine] = ['', ''];
  readLines(program.child.stderr!, lineBytes, (line = '') => {
    lastLine = line.slice(0, detailLength);
    if (namesError(lastLine)) errorLine = lastLine;
    onStderr(lastLine);
  });
  const ended = program.ended.then((ending) => endingOf(ending, errorLine || lastLine));
  const end = async (graceMs: number): Promise<void> => {
    if (graceMs === 0) program.signal('SIGKILL');
    input.close();
    await within(wallClock, graceMs, ended);
    program.signal('SIGKILL');
    await ended;
    await release();
  };
  return { input, halfLine, ended, end };
}

/** Runtimes print a stack or their version after the line that matters. */
export function namesError(line: string): boolean {
  return /^[\w.]*(Error|Exception|panic)\b/.test(line);
}

export function endingOf({ code, signal, fault }: Ending, lastWords = ''): string {
  const ending = signal ? `it was ended by ${signal}` : `it exited with code ${code}`;
  return fault ?? [ending, lastWords].filter(Boolean).join(': ');
}
