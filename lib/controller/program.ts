// One life of a stdio controller's process.
import { spawn } from 'node:child_process';
import { closeSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CONTROLLER_LIMITS } from '../limits.js';
import { wallClock, within } from '../runtime/clock.js';
import { withoutSecrets } from '../runtime/environment.js';
import { groupEnded, killGroup } from '../runtime/process-group.js';
import { Reaper } from '../runtime/reaper.js';
import { readLines, type HalfLine, type OnLine } from '../runtime/text/lines.js';
import { InputPipe } from './input-pipe.js';

export interface Program {
  input: InputPipe;
  /** Of its output. */
  halfLine: HalfLine;
  /** Resolves with the cause. */
  ended: Promise<string>;
  /** Ends its input, and after `graceMs` kills it and whatever it has started. */
  end(graceMs: number): Promise<void>;
}

const SPAWN_FAULTS: Record<string, string> = {
  ENOENT: 'no such program or folder',
  EACCES: 'it is not executable; put its interpreter first, as in [python3, mine.py]',
};

export function startProgram(
  [name, ...args]: string[],
  cwd: string,
  onOutput: OnLine,
  onStderr: (line: string) => void,
): Program {
  const folder = mkdtempSync(join(tmpdir(), 'cellhaul-stdio-'));
  const reaper = new Reaper(folder);
  const { pipe: input, reader } = InputPipe.create(folder);
  // Python would otherwise hold its answers back until it has a few kilobytes of them.
  const env = { ...withoutSecrets(process.env), PYTHONUNBUFFERED: '1' };
  const release = (): Promise<void> => {
    input.close();
    return reaper.close();
  };
  let child: ReturnType<typeof spawn>;
  try {
    child = spawn(name, args, { cwd, env, stdio: [reader, 'pipe', 'pipe'], detached: true });
  } catch (error) {
    void release();
    throw error;
  } finally {
    closeSync(reader);
  }
  reaper.watch(child, true);

  const { lineBytes, detailLength } = CONTROLLER_LIMITS;
  const halfLine = readLines(child.stdout!, lineBytes, onOutput);
  let [lastLine, errorLine] = ['', ''];
  readLines(child.stderr!, lineBytes, (line = '') => {
    lastLine = line.slice(0, detailLength);
    if (namesError(lastLine)) errorLine = lastLine;
    onStderr(lastLine);
  });
  const ended = groupEnded(child).then((ending) =>
    ending instanceof Error
      ? (SPAWN_FAULTS[ending.code ?? ''] ?? ending.message)
      : endingOf(ending.code, ending.signal, errorLine || lastLine),
  );
  const end = async (graceMs: number): Promise<void> => {
    if (graceMs === 0) killGroup(child);
    input.close();
    await within(wallClock, graceMs, ended);
    killGroup(child);
    await ended;
    await release();
  };
  return { input, halfLine, ended, end };
}

/** Runtimes print a stack or their version after the line that matters. */
export function namesError(line: string): boolean {
  return /^[\w.]*(Error|Exception|panic)\b/.test(line);
}

export function endingOf(code: number | null, signal: string | null, lastWords: string): string {
  const ending = signal ? `it was ended by ${signal}` : `it exited with code ${code}`;
  return [ending, lastWords].filter(Boolean).join(': ');
}
