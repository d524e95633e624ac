import { DRIVER_CHECK } from '../../../lib/limits.js';
import { within } from '../../../lib/runtime/clock.js';
import type { Connection } from '../driver/connection.js';
import type { CheckSettings, Findings } from './findings.js';

/** Whether a driver's end is the shell's, or the socket's, way to say that there was nothing to check. */
export const neverStarted = (cause: string): boolean =>
  /exit code 12[67]\b|cannot run it in |connect E[A-Z]+ /.test(cause);

/** Goes away as a killed agent does, with no signal. */
export async function checkExit(
  { context, place, stopped }: CheckSettings,
  connection: Connection,
  findings: Findings,
): Promise<void> {
  if ('socket' in place) return;
  connection.hangUp();
  const { exitMs } = DRIVER_CHECK;
  if (await within(context.clock, exitMs, Promise.race([connection.ended, stopped])))
    return findings.pass('exit', 'it exits when its pipes close');
  findings.add(
    'exit',
    'warn',
    `it still ran ${exitMs} ms after its pipes closed, so it would be killed with no time to tidy up`,
  );
}
