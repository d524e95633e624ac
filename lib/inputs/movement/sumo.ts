// SUMO's floating-car data, as XML and as CSV. Each vehicle and each person is a user.
import { InputError } from '../../errors.js';
import { quoted } from '../../runtime/text/phrases.js';
import type { Format, FormatReader } from '../table/format.js';
import { plainName } from '../table/headings.js';
import { findLayout } from '../table/layout.js';
import { fitRow } from '../table/row-shape.js';
import { rowsOf } from '../table/rows.js';
import type { Row, TableSource } from '../table/types.js';
import { PLANE_HEADINGS, refuseOversize, skipped } from '../format-rows.js';
import { rootOf, xmlRows } from '../xml-stream.js';

type Attributes = Record<string, string | undefined>;

const KINDS = ['vehicle', 'person'];
const CONTAINER = { reason: 'a container', wanted: true };
const JUDGED_ROWS = 20_000;

/** `--human-readable-time` writes hh:mm:ss, with days before it. */
function secondsOf(time: string): string {
  const parts = /^(?:(\d+):)?(\d+):(\d\d):(\d\d(?:\.\d+)?)$/.exec(time)?.map((part) => Number(part ?? 0));
  return parts ? String(((parts[1] * 24 + parts[2]) * 60 + parts[3]) * 60 + parts[4]) : time;
}

/** Makes the rows. One who is missing from a time step starts a new trip on coming back. */
class Traffic {
  private readonly seen = new Map<string, { kind: string; step: number; trip: number }>();
  private step = 0;
  private time = '';

  moveTo(time: string): void {
    const seconds = secondsOf(time.trim());
    if (seconds !== this.time) [this.time, this.step] = [seconds, this.step + 1];
  }

  row(kind: string, { id = '', x = '', y = '', speed = '' }: Attributes, line: number): Row {
    // Vehicles and persons are numbered apart, so one id may be both.
    const user = id === '' || (this.seen.get(id)?.kind ?? kind) === kind ? id : `${kind}:${id}`;
    const last = this.seen.get(user);
    const trip = last && this.step - last.step <= 1 ? last.trip : (last?.trip ?? 0) + 1;
    this.seen.set(user, { kind, step: this.step, trip });
    return { fields: [user, this.time, x, y, String(trip), speed], line };
  }
}

/** `--fcd-output.geo` puts degrees in x and y. The speeds show it: the coordinates then hardly change. */
async function unitsBySpeed(batches: AsyncIterable<Row[]>): Promise<TableSource['units']> {
  const latest = new Map<string, number[]>();
  let [rowCount, moved, travelledM] = [0, 0, 0];
  for await (const rows of batches) {
    for (const { fields, skip } of rows) {
      if (skip) continue;
      const [, timeS, x, y, , speedMps] = fields.map((field) => parseFloat(field.replace(',', '.')));
      const last = latest.get(fields[0]);
      latest.set(fields[0], [timeS, x, y]);
      if (!last || !Number.isFinite(timeS + x + y + speedMps + last[0] + last[1] + last[2])) continue;
      moved += Math.hypot(x - last[1], y - last[2]);
      travelledM += speedMps * Math.abs(timeS - last[0]);
    }
    if ((rowCount += rows.length) > JUDGED_ROWS) break;
  }
  if (moved === 0 || travelledM === 0) return undefined;
  return moved < travelledM / 1000 ? 'degrees' : 'metres';
}

async function readerOf(
  source: TableSource,
  rows: FormatReader['rows'],
  texts: AsyncIterable<string>,
  statedUnits?: TableSource['units'],
): Promise<FormatReader> {
  const units = source.units ?? (await unitsBySpeed(rows(texts))) ?? statedUnits;
  return {
    headings: [...PLANE_HEADINGS, 'speed'],
    settings: { units, timeUnit: source.timeUnit ?? 'seconds' },
    rows,
  };
}

function elementRows(file: string, texts: AsyncIterable<string>): AsyncIterable<Row[]> {
  const traffic = new Traffic();
  return xmlRows(file, texts, {
    open({ name, attributes, line, parent }) {
      if (name === 'timestep') traffic.moveTo(attributes.time ?? '');
      if (name === 'container') return skipped(line, CONTAINER);
      if (!KINDS.includes(name)) return undefined;
      // A passenger may be written inside its vehicle, with no position of its own.
      return traffic.row(
        name,
        parent?.name === 'vehicle' ? { ...parent.attributes, ...attributes } : attributes,
        line,
      );
    },
  });
}

/** It takes any XML that no other format knows, so as to say what is wrong with it. */
export const sumoXml: Format = {
  name: 'sumo-fcd',
  longestLine: Infinity,
  recognises: (start) => rootOf(start) !== undefined,
  async open(start, source, texts) {
    const root = rootOf(start);
    if (root !== 'fcd-export' && source.format === undefined)
      throw new InputError(
        `${source.file}: this is XML that starts with ${quoted(root ?? '')}, which is not GPX, KML or SUMO's floating-car data. ` +
          `Export it as GPX, run SUMO with --fcd-output, or save a table of user, time, x and y.`,
      );
    await refuseOversize(source.file, texts(), /<(?:vehicle|person)\s/g);
    const isGeo = /<fcd-output\.geo value="true"/.test(start);
    return readerOf(
      source,
      (pieces) => elementRows(source.file, pieces),
      texts(),
      isGeo ? 'degrees' : undefined,
    );
  },
};

/** The headings are an element and an attribute, as in `vehicle_x`. A scenario that maps them reads a plain table. */
export const sumoCsv: Format = {
  name: 'sumo-csv',
  recognises: (start, { columns }) =>
    !columns &&
    start.split('\n', 20).some((line) => /timestep.?time/i.test(line) && /(vehicle|person).?x\b/i.test(line)),
  async open(start, source, texts) {
    const vocabulary = { time: [['timesteptime']], user: [KINDS.map((kind) => `${kind}id`)] };
    const layout = await findLayout(
      start
        .split('\n', 200)
        .slice(0, start.length < 60_000 ? undefined : -1)
        .join('\n'),
      source,
      vocabulary,
    );
    const columns = new Map(layout.header?.fields.map((heading, column) => [plainName(heading), column]));
    if (!columns.has('timesteptime'))
      throw new InputError(
        `${source.file}: there is no timestep_time column. Set ${source.key}.format to table.`,
      );
    async function* rows(pieces: AsyncIterable<string>): AsyncGenerator<Row[]> {
      const traffic = new Traffic();
      const usersIn = (row: Row): Row[] => {
        const skip = row.skip ?? fitRow(row, layout, source.file);
        if (skip) return [skipped(row.line, skip)];
        const field = (name: string): string => row.fields[columns.get(name) ?? -1] ?? '';
        traffic.moveTo(field('timesteptime'));
        const found = KINDS.flatMap((kind) => {
          const [id, x, y, speed] = ['id', 'x', 'y', 'speed'].map((name) => field(kind + name));
          return id + x + y === '' ? [] : traffic.row(kind, { id, x, y, speed }, row.line);
        });
        if (found.length > 0) return found;
        return [
          skipped(
            row.line,
            field('containerid') ? CONTAINER : { reason: 'an empty time step', wanted: true },
          ),
        ];
      };
      for await (const batch of rowsOf(pieces, source, layout)) yield batch.flatMap(usersIn);
    }
    return readerOf(source, rows, texts());
  },
};
