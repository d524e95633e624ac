// Compares two recordings slot by slot, in memory that does not grow with their length.
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../errors.js';
import { FIGURES, type FigureKey } from '../../figures/registry.js';
import type { RunResult } from '../../figures/types.js';
import { counted, grouped, listed } from '../../runtime/text/phrases.js';
import { splitFigure } from '../../scenario/schema/figure-names.js';
import { isSection } from '../../scenario/schema/keys.js';
import { ALWAYS_ON_FORMAT, type RecordedSlot, type RecordingHeader } from '../format.js';
import { openRecording, type Recording } from '../reader.js';
import { Facts, type Change } from './facts.js';
import { Side } from './side.js';
import { FACTS_OF, STAGES } from './stages.js';
import type { DiffStage, KeyChange, RecordingDiff } from './types.js';
import { worstOf } from './worst.js';

const MEASURED_TIMES: FigureKey[] = ['loopMs', 'solveMs'];
/** Room for sums that were added up in another order. */
const ROUNDING = 1e-9;

/** How two networks differ, if no slot of one can be held against the other's. */
function mismatch(a: RecordingHeader, b: RecordingHeader): string | undefined {
  if (!a.settings.testbed !== !b.settings.testbed)
    return `only the ${a.settings.testbed ? 'first' : 'second'} is a testbed`;
  const only = (which: string, own: RecordingHeader, other: RecordingHeader): string[] => {
    const known = new Set(other.cells.map(({ id }) => id));
    const ids = own.cells.map(({ id }) => id).filter((id) => !known.has(id));
    return ids.length > 0
      ? [`only the ${which} has ${ids.length > 1 ? 'cells' : 'cell'} ${listed(ids, 3)}`]
      : [];
  };
  const found = [...only('first', a, b), ...only('second', b, a)];
  if (a.users !== b.users && !a.settings.testbed)
    found.push(`the first has ${counted(a.users, 'user')} and the second ${grouped(b.users)}`);
  return found.join('; ') || undefined;
}

function keyChanges(a: unknown, b: unknown, key = ''): KeyChange[] {
  if (!isSection(a ?? b) || !isSection(b ?? a))
    return isDeepStrictEqual(a ?? null, b ?? null) ? [] : [{ key, a: a ?? null, b: b ?? null }];
  const [before, after] = [a, b].map((section) => new Map(Object.entries(section ?? {})));
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((name) =>
    keyChanges(before.get(name), after.get(name), key ? `${key}.${name}` : name),
  );
}

function figureChanges(first: RunResult, second: RunResult): KeyChange<number>[] {
  return (keyChanges(first, second) as KeyChange<number>[]).filter(({ key: path, a, b }) => {
    const { key } = splitFigure(path);
    if (!(key in FIGURES) || MEASURED_TIMES.includes(key)) return false;
    return a === null || b === null || Math.abs(a - b) > ROUNDING * Math.abs(a);
  });
}

function compare(a: Side, b: Side): Omit<RecordingDiff, 'settings'> {
  const slots = Math.min(a.about.slots, b.about.slots);
  const listsUnheard = Math.min(a.about.format, b.about.format) > ALWAYS_ON_FORMAT;
  const factsOf = (stage: DiffStage, { events }: Side, record?: RecordedSlot): Facts =>
    record ? FACTS_OF[stage](record, { events, listsUnheard }) : new Facts(stage);
  const firstSlots: RecordingDiff['firstSlots'] = { inputs: null, decisions: null, outcomes: null };
  let [firstSlot, differsIn]: [number | null, RecordingDiff['differsIn']] = [null, null];
  let named = worstOf([]);

  for (let slot; (slot = Math.min(a.nextSlot, b.nextSlot)) < slots;) {
    const [ours, theirs] = [a.take(slot), b.take(slot)];
    const changesIn = (stage: DiffStage): Change[] => [
      ...factsOf(stage, a, ours).changesTo(factsOf(stage, b, theirs)),
    ];
    if (!ours || !theirs) {
      if (firstSlot === null)
        [firstSlot, differsIn, named] = [slot, 'gap', worstOf(changesIn('outcomes'), ours, theirs)];
      continue;
    }
    const changes = STAGES.filter((stage) => firstSlots[stage] === null).flatMap(changesIn);
    for (const { stage } of changes) firstSlots[stage] = slot;
    if (firstSlot === null && changes.length > 0)
      [firstSlot, differsIn, named] = [slot, changes[0].stage, worstOf(changes, ours, theirs)];
  }
  if (firstSlot === null && a.about.slots !== b.about.slots) [firstSlot, differsIn] = [slots, 'length'];
  const figures = figureChanges(a.result(slots), b.result(slots));
  return {
    agree: firstSlot === null,
    firstSlot,
    differsIn,
    firstSlots,
    ...named,
    figures,
    a: a.about,
    b: b.about,
  };
}

/** Throws InputError for anything but two recordings of one network. */
export function diffFiles(pathA: string, pathB: string): RecordingDiff {
  const open: Recording[] = [];
  try {
    for (const path of [pathA, pathB]) open.push(openRecording(path));
    const [a, b] = open;
    const cause = mismatch(a.header, b.header);
    if (cause)
      throw new InputError(
        `${pathA} and ${pathB} are recordings of different networks: ${cause}. Give two runs with the same cells and users, or compare networks with \`cellhaul sweep\`.`,
      );
    const settings = keyChanges(a.header.settings, b.header.settings);
    return { ...compare(new Side(pathA, a), new Side(pathB, b)), settings };
  } finally {
    for (const recording of open) recording.close();
  }
}
