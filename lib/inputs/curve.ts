// A link curve from a table. Unlike the other tables it may lose no row, since each one shapes the curve.
import { LIMITS } from '../limits.js';
import { curveFault } from '../model/radio/link-model.js';
import type { CurvePoint } from '../model/settings.js';
import { grouped, quoted } from '../runtime/text/phrases.js';
import { splitUnit } from './table/headings.js';
import { numberReader } from './table/numbers.js';
import { UNITS_ROW } from './table/row-shape.js';
import { Table } from './table/table.js';
import type { TableReport, TableSource } from './table/types.js';
import { CURVE_RANGE } from './settings.js';
import { CURVE_WORDS } from './vocabulary.js';

/** The first that a heading names. One that names none is in Mbit/s. */
const RATE_UNITS = [
  { name: 'Mbit/s', perMbps: 1, pattern: /mb(ps|it|\/s)/i },
  { name: 'kbit/s', perMbps: 1e3, pattern: /kb(ps|it|\/s)/i },
  { name: 'bit/s', perMbps: 1e6, pattern: /(?<![a-z])b(ps|its?[/_ ]s|\/s)/i },
];

const OTHER_UNIT = /hz|byte|gb(ps|it)/i;

function columnsOf(table: Table): number[] {
  const bare = table.report.headerLine === undefined && table.headings.length === 2 && !table.source.columns;
  if (bare) table.source.columns = { sinr: 1, rate: 2 };
  return [table.required('sinr'), table.required('rate')];
}

function rateUnit(table: Table, column: number): (typeof RATE_UNITS)[number] {
  const heading = table.headings[column];
  const known = RATE_UNITS.find(({ pattern }) => pattern.test(heading));
  if (OTHER_UNIT.test(heading) || (!known && splitUnit(heading).unit))
    table.fail(`${quoted(heading)} is in an unknown unit. Give Mbit/s, kbit/s or bit/s per resource block.`);
  return known ?? RATE_UNITS[0];
}

export async function readCurve(source: TableSource): Promise<{ points: CurvePoint[]; report: TableReport }> {
  const table = await Table.open({ ...source }, CURVE_WORDS);
  const [sinrColumn, rateColumn] = columnsOf(table);
  if (/linear/i.test(table.headings[sinrColumn]))
    table.fail(`${quoted(table.headings[sinrColumn])} is a ratio. Give the SINR in dB.`);
  const unit = rateUnit(table, rateColumn);
  table.report.units = { sinr: 'dB', rate: `${unit.name} per RB` };

  const reader = (column: number, per: number, [least, most]: number[]): ((fields: string[]) => number) => {
    const number = numberReader(table, [column], per === 1 ? 'small' : undefined);
    return (fields) => {
      const value = number(fields[column]) / per;
      if (value >= least && value <= most) return value;
      const range = `a number from ${grouped(least * per)} to ${grouped(most * per)}`;
      return table.fail(`${table.name(column)} must be ${range}, but is ${quoted(fields[column])}.`);
    };
  };
  const sinrDb = reader(sinrColumn, 1, CURVE_RANGE.sinrDb);
  const mbpsPerRb = reader(rateColumn, unit.perMbps, CURVE_RANGE.mbpsPerRb);
  const rows: { point: CurvePoint; line?: number }[] = [];
  await table.read((fields) => {
    if (rows.push({ point: [sinrDb(fields), mbpsPerRb(fields)], line: table.line }) > LIMITS.curvePoints)
      table.fail(`more than the limit of ${grouped(LIMITS.curvePoints)} points. Keep fewer rows.`);
    table.show(() => ({ sinrDb: sinrDb(fields), mbpsPerRb: mbpsPerRb(fields) }));
    return undefined;
  });
  const lost = table.report.skipped.find(({ wanted, reason }) => !wanted && reason !== UNITS_ROW);
  if (lost) {
    table.line = lost.firstLine;
    table.fail(`${lost.reason}.`);
  }

  if (rows[0].point[0] > rows.at(-1)!.point[0]) rows.reverse();
  const points = rows.map(({ point }) => point);
  const fault = curveFault(points);
  if (fault) {
    table.line = rows[fault.point].line;
    table.fail(`${fault.cause}.`);
  }
  return { points, report: table.report };
}
