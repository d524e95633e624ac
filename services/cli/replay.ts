import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Controller } from '../../lib/controller/controller.js';
import { localTransport } from '../../lib/controller/local-transport.js';
import { controllerIn } from '../../lib/controller/policy-file.js';
import { CONTROLLER } from '../../lib/controller/policy.js';
import { DELIVERY_POLICIES } from '../../lib/delivery/index.js';
import { InputError } from '../../lib/errors.js';
import { emulatesTraffic } from '../../lib/model/traffic.js';
import { ALWAYS_ON_FORMAT, openRecording, type Recording } from '../../lib/recording/index.js';
import { wallClock } from '../../lib/runtime/clock.js';
import { createLog } from '../../lib/runtime/log.js';
import { hasDriver } from '../../lib/scenario/schema/driver.js';
import { controllerSchema } from '../../lib/scenario/schema/testing.js';
import { counted, grouped, quoted } from '../../lib/runtime/text/phrases.js';
import { CsvExport } from '../experiments/replay/csv-export.js';
import { replay, type Replay } from '../experiments/replay/replay.js';
import type { Substitute } from '../experiments/replay/resolver.js';
import { reportVerdicts, verdict } from './verdicts.js';
import { formatDifference, formatSummary } from './summary.js';

export interface ReplayFlags {
  policy?: string;
  csv?: string;
  junit?: string;
  json?: boolean;
}

const note = (text: string): boolean => process.stderr.write(`${text}\n`);

/** A built-in policy, or one in a file. A module gets the options of the recording's own. */
function substituteFor(policy: string, { header }: Recording): Substitute & { close?(): Promise<unknown> } {
  if (emulatesTraffic(header.settings))
    throw new InputError(
      '--policy: this recording is of downloads or video, where what users ask for depends on what they were sent, so its reports are of no use to another policy. Compare policies on its scenario with `cellhaul sweep --policies`.',
    );
  if (DELIVERY_POLICIES.some((name) => name === policy)) return { name: policy };
  if (!existsSync(policy))
    throw new InputError(
      `--policy: ${quoted(policy)} is no policy and no file. Give one of ${DELIVERY_POLICIES.join(', ')}, or the path of a policy module or program.`,
    );
  const { options = {}, ...patience } = header.settings.delivery.controller ?? controllerSchema.parse({});
  const controllers = new Map<string, Controller>();
  let failure: Error | undefined;
  const context = { clock: wallClock, log: createLog('warn'), fail: (error: Error) => (failure = error) };
  const start = (): Controller =>
    new Controller(wallClock, patience, (events) =>
      localTransport(context, '--policy', { ...controllerIn(resolve(policy)), options }, events)!,
    );
  return {
    name: CONTROLLER,
    controller: (zone) => ({
      async ask(problem) {
        if (!controllers.has(zone)) controllers.set(zone, start());
        const reply = await controllers.get(zone)!.ask(problem);
        if (failure) throw failure;
        return reply;
      },
    }),
    close: () => Promise.all([...controllers.values()].map((controller) => controller.close())),
  };
}

async function play(recording: Recording, flags: ReplayFlags): Promise<Replay> {
  const substitute = flags.policy === undefined ? undefined : substituteFor(flags.policy, recording);
  const csv = flags.csv === undefined ? undefined : new CsvExport(flags.csv, recording.header);
  try {
    return await replay(recording, { substitute, onSlot: (record, slot) => csv?.add(record, slot) });
  } finally {
    csv?.close();
    await substitute?.close?.();
  }
}

function print(
  { recorded, replayed, solvedSlots, changedSlots, controllerSlots }: Replay,
  flags: ReplayFlags,
): void {
  const { policy, json } = flags;
  const [before, result] = [recorded.result(), replayed.result()];
  const solved = `Solved ${grouped(solvedSlots)} of ${counted(result.slots, 'slot')} again`;
  note(
    `${solved}: ${changedSlots === 0 ? 'the grants are the same' : `the grants differ in ${grouped(changedSlots)}`}.`,
  );
  if (policy === undefined) {
    if (controllerSlots > 0)
      note(
        `In ${grouped(controllerSlots)} of them, the controller's recorded answer was checked; it was not run.`,
      );
    return console.log(json ? JSON.stringify(result) : formatSummary(result));
  }
  console.log(
    json
      ? JSON.stringify({ ...result, policy, changedSlots, recorded: before })
      : `${formatSummary(result)}\n\n${formatDifference(before, result, policy)}`,
  );
}

export async function replayFile(path: string, flags: ReplayFlags): Promise<void> {
  await reportVerdicts(path, flags.junit, async () => {
    const recording = openRecording(path);
    const { end, slots, unreadBytes } = recording;
    const rest = unreadBytes > 0 ? `, and ${counted(unreadBytes, 'byte')} after them cannot be read` : '';
    if (!end) note(`Warning: ${path} was cut short. It holds ${counted(slots, 'whole slot')}${rest}.`);
    if (flags.policy !== undefined && hasDriver(recording.header.settings))
      note(
        "Warning: a radio driver made this recording, and it does not carry the other policy's grants. Compare the granted rates.",
      );
    const played = await play(recording, flags).finally(() => recording.close());
    print(played, flags);
    const cause = 'The figures are the recorded ones; a release with another solver may have made them';
    const change = played.firstChange && `the grants differ, first in ${played.firstChange}. ${cause}.`;
    const earlier = recording.format === ALWAYS_ON_FORMAT && played.changedSlots > 0;
    if (earlier)
      note(
        'Warning: an earlier release made this recording. Its radio charged for idle cells, and its policies granted otherwise. The recorded figures are those of that release.',
      );
    const verdicts = flags.policy === undefined && !earlier ? [verdict('the recording repeats', change)] : [];
    return { scorecard: played.replayed, verdicts };
  });
}
