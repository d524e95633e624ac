// Checks the unit of x and y against the degrees that a table has beside them.
import { numberReader } from './table/numbers.js';
import type { Table } from './table/table.js';
import { FOOT_M, middleOf, planeAround, type Point, project } from './plane.js';
import { degreeColumns } from './position-columns.js';

/** Nearer than this, the rounding of degrees hides the scale. */
const LEAST_SPAN_M = 10;
const TOLERANCE = 0.1;

const near = (value: number, wanted: number): boolean => Math.abs(value / wanted - 1) <= TOLERANCE;

/** Metres on the ground for each metre as read. Medians, so that a stray row changes nothing. */
function groundScale(rows: { degrees: Point; read: Point }[]): number | undefined {
  const plane = planeAround(
    'degrees',
    rows.map((row) => row.degrees),
  );
  const legs = rows
    .map((from, i) => {
      const to = rows[(i + (rows.length >> 1)) % rows.length];
      const [a, b] = [project(plane, from.degrees), project(plane, to.degrees)];
      return [
        Math.hypot(a[0] - b[0], a[1] - b[1]),
        Math.hypot(from.read[0] - to.read[0], from.read[1] - to.read[1]),
      ];
    })
    .filter(([groundM, readM]) => groundM >= LEAST_SPAN_M && readM > 0);
  return legs.length > 0 ? middleOf(legs.map(([groundM, readM]) => [groundM / readM, 0]))[0] : undefined;
}

/** Stops if they disagree. `parse` gives a row's x and y in metres, taking each unit of the file as `unitM`. */
export function checkScale(
  table: Table,
  columns: number[],
  parse: (fields: string[]) => Point,
  unitM: number,
): void {
  const [east, north] = degreeColumns(table).map((found) => found.at(0));
  if (east === undefined || north === undefined) return;
  const number = numberReader(table, [east, north], 'small');
  const rows = table
    .mapSample((fields) => ({
      degrees: [number(fields[east]), number(fields[north])] as Point,
      read: parse(fields),
    }))
    .filter(
      ({ degrees: [x, y], read }) =>
        Math.abs(x) <= 360 && Math.abs(y) <= 90 && (x !== 0 || y !== 0) && read.every(Number.isFinite),
    );
  const scale = groundScale(rows);
  if (scale === undefined || near(scale, 1)) return;
  const trueUnitM = scale * unitM;
  const unit = near(trueUnitM, FOOT_M) ? 'feet' : near(trueUnitM, 1) ? 'metres' : undefined;
  const degrees = `remove ${table.setting('units')} and ${table.setting('columns.x')} and .y to use the degrees`;
  table.fail(
    `${table.name(north)} and ${table.name(east)} show that one unit of ${columns.map((column) => table.name(column)).join(' and ')} ` +
      `is ${Number(trueUnitM.toPrecision(3))} m, but it is read as ${unitM} m. ` +
      (unit
        ? `Set ${table.setting('units')} to ${unit}, or ${degrees}.`
        : `The map is stretched or in another unit: ${degrees}.`) +
      ` If the degrees are wrong, set ${table.setting('columns.latitude')} to false.`,
  );
}
