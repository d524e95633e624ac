// ns-2 movement files. They are Tcl, but only the usual commands are read and nothing is run.
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import { type Format, linesOf } from '../table/format.js';
import type { Row, Skip } from '../table/types.js';
import { type Command, waypointsOf } from './ns2-legs.js';
import { IN_METRES_AND_SECONDS, PLANE_HEADINGS, refuseOversize, skipped } from '../format-rows.js';

const NODE = /^\\?\$\w+\((\w+)\)$/;
const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const LONGEST_COMMAND = 1_000;
/** Beyond any real time, coordinate or speed. */
const LARGEST = 1e10;
const BATCH_ROWS = 1_000;

const numberOf = (word = ''): number =>
  NUMBER.test(word) && Math.abs(Number(word)) < LARGEST ? Number(word) : NaN;

/** Nothing for a comment or a height. */
function parse(text: string, line: number): { node: string; command: Command } | Skip | undefined {
  const code = text.split('#', 1)[0].trim();
  if (code === '') return undefined;
  const unknown = (): Skip => ({
    reason: 'not a set or setdest command',
    value: code.slice(0, LONGEST_COMMAND),
  });
  if (code.length > LONGEST_COMMAND) return unknown();
  const words = code.split(/[\s"{};]+/).filter(Boolean);
  const isTimed = words[1] === 'at';
  const [subject = '', verb, ...values] = isTimed ? words.slice(3) : words;
  if (/^\$god_?$/.test(subject) || /^set god_?\s/.test(code))
    return { reason: 'a hop count for $god_', wanted: true };
  const node = NODE.exec(subject)?.[1];
  const timeS = isTimed ? numberOf(words[2]) : undefined;
  // A timed command with no closing quote was cut, perhaps inside its last number.
  if (node === undefined || (isTimed && !(timeS! >= 0 && /["}][\s;]*$/.test(code)))) return unknown();
  if (verb === 'setdest' && values.length === 3) {
    const [xM, yM, speedMps] = values.map((value) => numberOf(value));
    return Number.isNaN(xM + yM) || !(speedMps >= 0)
      ? unknown()
      : { node, command: { timeS: timeS ?? 0, xM, yM, speedMps, line } };
  }
  const metres = numberOf(values[1]);
  if (verb !== 'set' || values.length !== 2 || Number.isNaN(metres)) return unknown();
  if (values[0] === 'X_') return { node, command: { timeS, xM: metres, line } };
  if (values[0] === 'Y_') return { node, command: { timeS, yM: metres, line } };
  return values[0] === 'Z_' ? undefined : unknown();
}

/** A node's trip starts with its first timed command. One that has none is there until the file ends. */
function* positionRows(nodes: Map<string, Command[]>): Generator<Row> {
  const rowOf = (node: string, { timeS, xM, yM, line }: Command, trip: string): Row => ({
    fields: [node, String(timeS), String(xM), String(yM), trip],
    line,
  });
  const still: [string, Command][] = [];
  let endS = 0;
  for (const [node, commands] of nodes) {
    const points = waypointsOf(commands);
    if (points.length === 0) {
      for (const { line } of commands)
        yield skipped(line, {
          reason: 'a node with no starting position, which "set X_" and "set Y_" give',
          value: node,
        });
      continue;
    }
    const startS = commands.reduce((first, { timeS = Infinity }) => Math.min(first, timeS), Infinity);
    if (startS === Infinity) still.push([node, points[0]]);
    for (const point of points)
      yield rowOf(node, point, point.timeS >= startS || startS === Infinity ? '1' : '');
    endS = Math.max(endS, points.at(-1)!.timeS);
  }
  if (endS > 0) for (const [node, point] of still) yield rowOf(node, { ...point, timeS: endS }, '1');
}

async function* rowsIn(file: string, texts: AsyncIterable<string>): AsyncGenerator<Row[]> {
  // Lines come in any order, so no position is known before the last is read.
  const nodes = new Map<string, Command[]>();
  yield* linesOf(texts, (text, line) => {
    const parsed = parse(text, line);
    if (!parsed || 'reason' in parsed) return parsed && skipped(line, parsed);
    if (!nodes.get(parsed.node)?.push(parsed.command)) nodes.set(parsed.node, [parsed.command]);
    if (nodes.size > LIMITS.users)
      throw new InputError(
        `${file}, line ${line}: more than the limit of ${grouped(LIMITS.users)} users. Use a part of the file.`,
      );
    return undefined;
  });
  const batch: Row[] = [];
  for (const row of positionRows(nodes)) if (batch.push(row) === BATCH_ROWS) yield batch.splice(0);
  yield batch;
}

export const ns2: Format = {
  name: 'ns-2',
  recognises: (start) =>
    /^[ \t]*(\$\w+[ \t]+at[ \t]+\S+[ \t]+["{] *\\?)?\$\w+\(\w+\)[ \t]+(set[ \t]+[XYZ]_|setdest)\s/m.test(
      start,
    ),
  async open(_start, { file }, texts) {
    await refuseOversize(file, texts(), /setdest|[XY]_/g);
    return {
      headings: PLANE_HEADINGS,
      settings: IN_METRES_AND_SECONDS,
      rows: (pieces) => rowsIn(file, pieces),
    };
  },
};
