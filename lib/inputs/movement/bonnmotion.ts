// BonnMotion's own format: a line for each node, with a time, an x, a y and perhaps a z for each waypoint.
import { type Format, linesOf } from '../table/format.js';
import type { Row } from '../table/types.js';
import { IN_METRES_AND_SECONDS, PLANE_HEADINGS, refuseOversize, skipped } from '../format-rows.js';

const THREE_D = /^#3D\b/m;
const LONGEST_LINE = 2 ** 26;
const WHOLE_START = 60_000;

const wordsIn = (text: string): string[] => (/^\s*(#|$)/.test(text) ? [] : text.trim().split(/\s+/));

/** The first lines, with the last cut back to whole waypoints of either length. */
function nodesIn(start: string): string[][] {
  const nodes = start.split('\n').map(wordsIn);
  const last = nodes.at(-1)!;
  if (start.length >= WHOLE_START) last.splice(12 * Math.floor((last.length - 1) / 12));
  return nodes.filter((words) => words.length > 0);
}

function isPath(words: string[], stride: number): boolean {
  const isSound = (word: string, i: number): boolean =>
    i % stride === 0 ? Number(word) >= Number(words[i - stride] ?? 0) : Number.isFinite(Number(word));
  return words.length % stride === 0 && words.every(isSound);
}

/** The numbers in a waypoint, if most lines agree. Not every file with four says `#3D`. */
function strideOf(start: string): number | undefined {
  if (THREE_D.test(start)) return 4;
  const nodes = nodesIn(start);
  const [three, four] = [3, 4].map((stride) => nodes.filter((words) => isPath(words, stride)).length);
  return Math.max(three, four) * 2 <= nodes.length ? undefined : four > three ? 4 : 3;
}

/** Nodes do not leave: one that has stopped waits until the file ends. */
async function* rowsIn(texts: AsyncIterable<string>, stride: number): AsyncGenerator<Row[]> {
  const lasts: Row[] = [];
  let node = -1;
  for await (const lines of linesOf(texts, (text, line) => ({ fields: wordsIn(text), line })))
    for (const { fields: words, line, skip } of lines) {
      if (!skip && words.length === 0) continue;
      node++;
      if (skip || !isPath(words, stride)) {
        yield [skipped(line, skip ?? { reason: `not waypoints of ${stride} numbers each, in time order` })];
        continue;
      }
      const rows = Array.from({ length: words.length / stride }, (_, i) => ({
        fields: [String(node), ...words.slice(i * stride, i * stride + 3), '1'],
        line,
      }));
      lasts.push(rows.at(-1)!);
      yield rows;
    }
  const endS = lasts.reduce((end, { fields }) => Math.max(end, Number(fields[1])), 0);
  yield lasts
    .filter(({ fields }) => Number(fields[1]) < endS)
    .map(({ fields, line }) => ({ fields: fields.with(1, String(endS)), line }));
}

export const bonnMotion: Format = {
  name: 'bonnmotion',
  longestLine: LONGEST_LINE,
  recognises(start, { file, columns }) {
    if (columns || strideOf(start) === undefined) return false;
    // A table with no header has short rows, and they do not all start at time 0.
    const nodes = nodesIn(start);
    const isNoTable =
      nodes.every(([time]) => /^0\.0+$/.test(time)) || nodes.some(({ length }) => length >= 9);
    return isNoTable || THREE_D.test(start) || /\.movements(\.gz)?$/.test(file);
  },
  async open(start, { file }, texts) {
    const stride = strideOf(start) ?? 3;
    await refuseOversize(file, texts(), new RegExp(`(?:\\s\\S+){${stride}}`, 'g'));
    return {
      headings: PLANE_HEADINGS,
      settings: IN_METRES_AND_SECONDS,
      rows: (pieces) => rowsIn(pieces, stride),
    };
  },
};
