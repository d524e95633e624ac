import { closeSync } from 'node:fs';
import { InputError } from '../errors.js';
import { hasFiniteTraffic, hasKind } from '../model/traffic.js';
import { logStepSlots } from '../model/world/requests.js';
import { nameUsers } from '../model/world/index.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { counted, grouped } from '../runtime/text/phrases.js';
import type { InputSettings } from './settings.js';
import type { TableReport, TableSource } from './table/types.js';
import { type Compiled, compiled } from './cache.js';
import type { compileLog, LogShape } from './log-compile.js';
import { replayLog } from './log-replay.js';
import { sampleLog } from './log-sample.js';
import type { Plane } from './plane.js';
import { shapeOf } from './source.js';

/** What the scenario's other files gave. */
interface Setting {
  inputs: WorldInputs;
  cellIds: string[];
  plane: Plane | undefined;
}

/** The request log, compiled unless the cache has it. */
export async function loadLog(
  source: TableSource,
  settings: InputSettings,
  { inputs, cellIds, plane }: Setting,
): Promise<{ log: WorldInputs['log']; report: TableReport }> {
  const { demand, users } = settings;
  const stepMs = demand.stepSeconds ? demand.stepSeconds * 1000 : settings.slotMs * users.holdSlots;
  const shape: LogShape = {
    ...{ cellIds, plane, historyShare: demand.historyShare, defaultBytes: demand.contentBytes },
    pattern: demand.pattern,
    unknownSizes: demand.unknownSize === undefined ? undefined : [demand.unknownSize].flat(),
    ...(demand.replay === 'clock' && { stepMs }),
    ...(hasFiniteTraffic(settings) && { finite: hasKind(settings, 'saturated') ? 'mixed' : 'all' }),
  };
  const compile = (whole: LogShape): Promise<Compiled<Awaited<ReturnType<typeof compileLog>>>> =>
    compiled(source.file, shapeOf(source, whole), async (output) =>
      (await import('./log-compile.js')).compileLog(source, whole, output),
    );
  // Only a log with no users depends on the seed. Any other keeps one index for all seeds.
  let read = await compile(shape);
  if (!read.value) {
    closeSync(read.descriptor);
    const names = nameUsers(settings, inputs);
    const userIds = Array.from({ length: names.count }, (_, user) => names.id(user));
    read = await compile({ ...shape, deal: { seed: settings.seed, userIds } });
  }
  let { index, report } = read.value!;
  if (demand.sampleUsers !== undefined) {
    const all = index.log.userIds.length;
    if (demand.sampleUsers > all) {
      closeSync(read.descriptor);
      throw new InputError(
        `${source.file}: demand.sampleUsers is ${grouped(demand.sampleUsers)}, but the log has ${counted(all, 'user')}. Lower it.`,
      );
    }
    index = sampleLog(index, demand.sampleUsers, settings.seed);
    const note = `the seed keeps ${grouped(demand.sampleUsers)} of its ${counted(all, 'user')}, with ${counted(index.log.requestCount, 'request')}.`;
    report = { ...report, notes: [...report.notes, note] };
  }
  return {
    log: replayLog(index, read.descriptor, {
      loop: demand.loop,
      finiteStepSlots: shape.finite && logStepSlots(settings),
    }),
    report,
  };
}
