// `cellhaul diff`, in words.
import { diffFiles } from '../../lib/recording/diff/index.js';
import { STAGES } from '../../lib/recording/diff/stages.js';
import type { DiffStage, KeyChange, RecordingDiff, SlotChange } from '../../lib/recording/diff/types.js';
import { counted, grouped, printable } from '../../lib/runtime/text/phrases.js';
import { formatTable } from '../../lib/runtime/text/table.js';

/** How much is printed. `--json` has more. */
const SHOWN = { subjects: 5, changesEach: 3, characters: 160 };
const NUMBERS = /^[\d.e+-]+( [\d.e+-]+)+$/;

const MEANING: Record<DiffStage, string> = {
  inputs: 'Their inputs differ: the reports, demand, events or caches.',
  decisions: 'Their inputs are the same, and their decisions differ.',
  outcomes: 'Their inputs and decisions are the same. Only what was delivered differs.',
};

function inWords(value: unknown, digits: number): string {
  if (value === null) return 'none';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  const round = (number: number): string =>
    String(Number.isInteger(number) ? number : Number(number.toPrecision(digits)));
  if (typeof value === 'number') return round(value);
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return NUMBERS.test(text) ? text.split(' ').map(Number).map(round).join(' ') : text;
}

/** With as many digits as it takes to tell them apart. */
function pair({ a, b }: Pick<KeyChange, 'a' | 'b'>): string[] {
  let digits = 4;
  while (digits < 17 && inWords(a, digits) === inWords(b, digits)) digits++;
  return [a, b]
    .map((value) => inWords(value, digits))
    .map((text) => (text.length > SHOWN.characters ? `${text.slice(0, SHOWN.characters)}...` : text));
}

function headline({ firstSlot, differsIn, firstSlots, changes, a, b }: RecordingDiff): string {
  if (differsIn === null)
    return `The runs agree in ${a.slots === 1 ? 'their' : 'all'} ${counted(a.slots, 'slot')}.`;
  const lead = `The runs part in slot ${firstSlot}.`;
  if (differsIn === 'length')
    return `${lead} ${a.slots < b.slots ? 'A' : 'B'} ends before it, and they agree until then.`;
  if (differsIn === 'gap') {
    const deaf = changes.length === 0 ? 'One of them' : changes[0].a === null ? 'A' : 'B';
    return `${lead} ${deaf} heard nothing of that slot.`;
  }
  const later = STAGES.filter((stage) => firstSlots[stage] !== firstSlot && stage !== differsIn).map(
    (stage) =>
      firstSlots[stage] === null
        ? `Their ${stage} never differ.`
        : `Their ${stage} first differ in slot ${firstSlots[stage]}.`,
  );
  return [`${lead} ${MEANING[differsIn]}`, later.join(' ')].join('\n').trimEnd();
}

const isEvent = ({ what }: SlotChange): boolean => what.startsWith('event ');

/** Lists of numbers, and sums of powers, mostly follow from plainer changes. They are left out beside those. */
function plainest(changes: SlotChange[]): SlotChange[] {
  const plain = changes.filter(
    ({ what, a, b }) => !/\bmW\b|bands?$|airtime/.test(what) && !NUMBERS.test(String(a ?? b)),
  );
  return plain.length > 0 ? plain : changes;
}

/** One subject's first few changes in each stage. */
function rowsOf(subject: string, changes: SlotChange[]): string[][] {
  const shown = STAGES.flatMap((stage) =>
    plainest(changes.filter((change) => change.stage === stage)).slice(0, SHOWN.changesEach),
  );
  if (shown.length === 0) return [[subject, '', 'only in its users']];
  return shown.map((change, i) => [i === 0 ? subject : '', change.stage, change.what, ...pair(change)]);
}

function namedSection(diff: RecordingDiff, of: 'cell' | 'user', ids: string[], count: number): string {
  if (count === 0) return '';
  const shown = ids.slice(0, SHOWN.subjects);
  const rows = shown.flatMap((id) =>
    rowsOf(
      id,
      diff.changes.filter((change) => change.of === of && change.id === id),
    ),
  );
  const which = count > shown.length ? `. The worst ${shown.length}` : count > 1 ? ', worst first' : '';
  const title = `${counted(count, of)} ${count === 1 ? 'differs' : 'differ'} in slot ${diff.firstSlot}${which}:`;
  return `${title}\n${formatTable([['', '', '', 'A', 'B'], ...rows])}`;
}

const line = (subject: string, [a, b]: string[]): string => printable(`${subject}: ${a} in A, ${b} in B`);

/** Events, and what concerns a whole zone. */
function generalSection({ changes }: RecordingDiff): string {
  const general = plainest(changes).filter((change) => change.of === 'zone' || isEvent(change));
  const lines = general
    .slice(0, 2 * SHOWN.subjects)
    .map((change) => line(`${change.id || 'The network'}, ${change.what}`, pair(change)));
  if (general.length > lines.length) lines.push(`and ${grouped(general.length - lines.length)} more`);
  return lines.join('\n');
}

/** Of two lists, only the entries that the other lacks. */
function settingLine({ key, a, b }: KeyChange): string {
  if (!Array.isArray(a) || !Array.isArray(b)) return line(`  ${key}`, pair({ a, b }));
  const own = (list: unknown[], other: unknown[]): unknown[] => {
    const known = new Set(other.map((entry) => JSON.stringify(entry)));
    return list.filter((entry) => !known.has(JSON.stringify(entry)));
  };
  const [onlyA, onlyB] = [own(a, b), own(b, a)];
  if (onlyA.length + onlyB.length === 0) return line(`  ${key}`, pair({ a, b }));
  const [inA, inB] = pair({ a: onlyA, b: onlyB });
  const parts = [onlyA.length > 0 && `only A has ${inA}`, onlyB.length > 0 && `only B has ${inB}`];
  return printable(`  ${key}: ${parts.filter(Boolean).join('; ')}`);
}

function figureRow(change: KeyChange<number>): string[] {
  const { key, a, b } = change;
  const percent = a && b !== null ? 100 * (b / a - 1) : undefined;
  return [
    key,
    ...pair(change),
    percent === undefined ? '' : `${percent < 0 ? '' : '+'}${percent.toFixed(1)}%`,
  ];
}

export function formatDiff(diff: RecordingDiff): string {
  const { a, b, settings, figures } = diff;
  const files = Object.entries({ A: a, B: b }).map(([name, { path, slots, cutShort, format }]) => {
    const notes = [cutShort && 'cut short', a.format !== b.format && `format ${format}`].filter(Boolean);
    return printable([`${name}: ${path}`, counted(slots, 'slot'), ...notes].join(', '));
  });
  const range = `slots 0 to ${Math.min(a.slots, b.slots) - 1}`;
  return [
    files.join('\n'),
    headline(diff),
    generalSection(diff),
    namedSection(diff, 'user', diff.users, diff.differingUsers),
    namedSection(diff, 'cell', diff.cells, diff.differingCells),
    settings.length > 0
      ? ['Settings that differ:', ...settings.map(settingLine)].join('\n')
      : 'The settings are the same.',
    figures.length > 0 && formatTable([[`Figures, ${range}`, 'A', 'B', 'Change'], ...figures.map(figureRow)]),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function printDiff(a: string, b: string, { json }: { json?: boolean }): void {
  const diff = diffFiles(a, b);
  console.log(json ? JSON.stringify(diff) : formatDiff(diff));
  if (!diff.agree) process.exitCode = 1;
}
