// Measured signal: wide (a row a point, a column a cell) or long (a row a reading).
import { INPUT_LIMITS, LIMITS } from '../limits.js';
import type { SignalSettings } from './settings.js';
import { compareIds, idIn, IdIndex } from './table/ids.js';
import { isBlank } from './table/row-shape.js';
import { Table } from './table/table.js';
import type { Skip, TableReport, TableSource, Understood } from './table/types.js';
import { shownPosition } from './table/understood.js';
import { counted, grouped, listed, quoted } from '../runtime/text/phrases.js';
import type { MeasuredSignal, SignalPoint } from '../model/world/inputs.js';
import { projectedReader } from './coordinates.js';
import { MAP_FORMATS } from './geojson/xml.js';
import type { Plane } from './plane.js';
import { statedColumns } from './signal-columns.js';
import { PowerTally } from './signal-fillers.js';
import { type Metric, metricOf } from './signal-metric.js';
import { cellIdColumnOf, measurerColumnOf, settleTechnology } from './signal-networks.js';
import { type Markers, readingsOf } from './signal-readings.js';
import { cellColumnsOf } from './signal-shape.js';
import { SIGNAL_WORDS } from './signal-words.js';

type Options = Pick<SignalSettings, 'notHeard' | 'heard' | 'metric' | 'cellColumns'>;
type PointOrigin = Omit<SignalPoint, 'cells' | 'powerDbm'>;
type OriginReader = (fields: string[]) => PointOrigin | Skip;

/** The value of a key that lists one more power. */
const withOneMore = (markers: Markers, dbm: number): string =>
  JSON.stringify(markers.length > 0 ? [...markers, dbm] : dbm);

const SHOWN_CELLS = 4;

const shownOrigin = ({ user, xM, yM }: PointOrigin): Understood => ({ user, ...shownPosition(xM, yM) });

/** Points as they are read, with each reading as a cell and a power. */
class Survey {
  readonly cells: IdIndex;
  private readonly points: { origin: PointOrigin; readings: number[] }[] = [];
  private readonly tally = new PowerTally();
  private readings = 0;

  constructor(private readonly table: Table) {
    this.cells = new IdIndex(LIMITS.cells, () => this.overflow(LIMITS.cells, 'cells'));
  }

  addPoint(origin: PointOrigin): number {
    if (this.points.length === INPUT_LIMITS.signalPoints) this.overflow(INPUT_LIMITS.signalPoints, 'points');
    return this.points.push({ origin, readings: [] }) - 1;
  }

  addReading(point: number, cell: number, powerDbm: number): void {
    if (powerDbm === -Infinity) return;
    if (++this.readings > INPUT_LIMITS.signalReadings) this.overflow(INPUT_LIMITS.signalReadings, 'readings');
    this.points[point].readings.push(cell, powerDbm);
    this.tally.add(powerDbm);
  }

  finish(markers: Markers, trusted: number[]): MeasuredSignal {
    const { notes } = this.table.report;
    if (this.readings === 0) this.table.fail('no cell is heard at any point.');
    const { ids, rank } = this.cells.sorted();
    const heard = new Set<number>();
    let [links, weakest, strongest] = [0, Infinity, -Infinity];
    const points = this.points.map(({ origin, readings }) => {
      const sums = new Map<number, [total: number, count: number]>();
      for (let i = 0; i < readings.length; i += 2) {
        const [total, count] = sums.get(rank[readings[i]]) ?? [0, 0];
        sums.set(rank[readings[i]], [total + readings[i + 1], count + 1]);
        [weakest, strongest] = [Math.min(weakest, readings[i + 1]), Math.max(strongest, readings[i + 1])];
      }
      const cells = Int32Array.from(sums.keys()).sort();
      cells.forEach((cell) => heard.add(cell));
      links += cells.length;
      return {
        ...origin,
        cells,
        powerDbm: Float32Array.from(cells, (cell) => sums.get(cell)![0] / sums.get(cell)![1]),
      };
    });
    notes.push(
      `${counted(this.readings, 'reading')} from ${weakest} to ${strongest} dBm, at ${counted(points.length, 'point')}.`,
    );
    if (links < this.readings) notes.push('readings of one cell at one point are averaged in dB.');
    if (heard.size < ids.length) notes.push(`${counted(ids.length - heard.size, 'cell')} heard nowhere.`);
    const [suspect] = [...this.tally.suspects()].filter(([dbm]) => !trusted.includes(dbm));
    if (suspect) {
      const [dbm, count] = suspect;
      this.table.fail(
        `${grouped(count)} of the ${counted(this.readings, 'reading')} are exactly ${dbm} dBm, which looks like a filler. ` +
          `If it means "not heard", set ${this.table.setting('notHeard')}: ${withOneMore(markers, dbm)}. ` +
          `If it was measured, set ${this.table.setting('heard')}: ${withOneMore(trusted, dbm)}.`,
      );
    }
    return { cellIds: ids, points };
  }

  private overflow(limit: number, what: string): never {
    return this.table.fail(`more than the limit of ${grouped(limit)} ${what}. Use a part of the file.`);
  }
}

async function readWide(
  table: Table,
  survey: Survey,
  originOf: OriginReader,
  markers: Markers,
  columns: number[],
): Promise<void> {
  const readings = readingsOf(table, [], markers);
  columns.forEach((column) => table.use(column));
  const ids = columns.map((column, i) =>
    table.hasHeadings ? idIn(table, table.headings, column) : `sbs-${i}`,
  );
  ids.forEach((id, i) => {
    if (survey.cells.add(id) !== i)
      table.fail(
        `two columns are named ${quoted(id)}. Rename one, or leave it out of radio.signal.cellColumns.`,
      );
  });
  table.report.columns.cells = listed(columns.map((column) => table.headings[column]).sort(compareIds), 7);
  await table.read((fields) => {
    const origin = originOf(fields);
    if ('reason' in origin) return origin;
    if (origin.xM === undefined && columns.every((column) => isBlank(fields[column])))
      return { reason: 'no readings' };
    const point = survey.addPoint(origin);
    columns.forEach((column, cell) => survey.addReading(point, cell, readings.powerDbm(fields, column)));
    table.show(() => {
      const heard = columns
        .map((column, cell): [string, number] => [`${ids[cell]} (dBm)`, readings.powerDbm(fields, column)])
        .filter(([, powerDbm]) => powerDbm > -Infinity);
      return {
        ...shownOrigin(origin),
        cellsHeard: heard.length,
        ...Object.fromEntries(heard.slice(0, SHOWN_CELLS)),
      };
    });
    return undefined;
  });
}

async function readLong(
  table: Table,
  survey: Survey,
  originOf: OriginReader,
  markers: Markers,
  [cellColumn, signalColumn]: number[],
): Promise<void> {
  const readings = readingsOf(table, [signalColumn], markers);
  const cellOf = (fields: string[]): string => idIn(table, fields, cellColumn);
  // A plain `id` that never repeats numbers the rows, not the points.
  const numbersRows = (column: number): boolean =>
    /^id$/i.test(table.headings[column]) &&
    new Set(table.sample.map((fields) => fields[column])).size === table.sample.length;
  const named = table.source.columns?.point || !table.candidates('point').every(numbersRows);
  const keys = (named ? ['point'] : ['time', 'date']).flatMap((role) => table.optional(role) ?? []);
  if (keys.length === 0 && !table.report.units.position)
    table.missing('point, position or time', 'columns.point');
  const points = new Map<string, number>();
  await table.read((fields) => {
    const origin = originOf(fields);
    if ('reason' in origin) return origin;
    const blank =
      keys.find((column) => fields[column] === '') ?? (cellOf(fields) === '' ? cellColumn : undefined);
    if (blank !== undefined) return { reason: `no ${table.name(blank)}` };
    const key = JSON.stringify([origin, keys.map((column) => fields[column])]);
    if (!points.has(key)) points.set(key, survey.addPoint(origin));
    const [point, cell, powerDbm] = [
      points.get(key)!,
      cellOf(fields),
      readings.powerDbm(fields, signalColumn),
    ];
    survey.addReading(point, survey.cells.add(cell), powerDbm);
    table.show(() => ({
      point: point + 1,
      ...shownOrigin(origin),
      cell,
      powerDbm: powerDbm === -Infinity ? 'not heard' : powerDbm,
    }));
    return undefined;
  });
}

export async function readSignal(
  source: TableSource,
  options: Options,
  plane?: Plane,
): Promise<{ signal: MeasuredSignal; metric: Metric; plane?: Plane; report: TableReport }> {
  const table = await Table.open(source, SIGNAL_WORDS, MAP_FORMATS);
  const technology = await settleTechnology(table);
  const position = projectedReader(table, plane);
  const userColumn = measurerColumnOf(table);
  const originOf: OriginReader = (fields) => {
    const user = userColumn === undefined ? '' : idIn(table, fields, userColumn);
    const point = position && !position.isBlank(fields) ? position.read(fields) : undefined;
    if (point && !Array.isArray(point)) return point;
    return { ...(point && { xM: point[0], yM: point[1] }), ...(user !== '' && { user }) };
  };
  const markers = [options.notHeard ?? []].flat();
  const survey = new Survey(table);
  const cellColumns = options.cellColumns
    ? statedColumns(table, options.cellColumns)
    : await cellColumnsOf(table, readingsOf(table, [], markers));
  const long = cellColumns ? [] : [await cellIdColumnOf(table), table.required('signal')];
  const metric = options.metric ?? metricOf(table, cellColumns ?? [long[1]], technology);
  if (cellColumns) await readWide(table, survey, originOf, markers, cellColumns);
  else await readLong(table, survey, originOf, markers, long);
  if (metric === 'rsrp') table.report.units.signal = 'dBm of RSRP';
  const signal = survey.finish(markers, [options.heard ?? []].flat());
  return { signal, metric, plane: position?.plane ?? plane, report: table.report };
}
