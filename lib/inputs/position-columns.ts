// Finds the columns that hold a table's positions: one for each axis, or one for both.
import { plainName, wordsOf } from './table/headings.js';
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';
import { quoted } from '../runtime/text/phrases.js';
import { systemNamed } from './geojson/crs.js';

export interface Axes {
  /** East, then north. They may be one column. */
  columns: number[];
  /** What the file says of the numbers. `either` is degrees only if they look it. */
  kind: 'geographic' | 'plane' | 'either';
  texts(fields: string[]): string[];
}

const DEGREE_ROLES = ['longitude', 'latitude'];
const PLANE_ROLES = ['x', 'y'];
const AXIS_WORDS = [/longitude|long|lon|lng/, /latitude|lat/];
const NOT_A_POSITION = /^(err|error|acc|accel|accuracy|std|sd|sigma|speed|vel|dir|ref|min|sec)$/;
const WKT = /^(?:SRID=(\d+);)?\s*(?:MULTI)?POINT\s*Z?M?\s*\({1,2}\s*([^\s()]+)\s+([^\s(),]+)[^(),]*\){1,2}$/i;
const PAIR_HEADING = /lat.*l(on|ng)|l(on|ng).*lat|coord|geo|gps|^loc|location|^pos|position|point|^xy$/;
const SEPARATORS = [';', /,\s+/, /(?<=[NSEW])\s+/, /\s+/, ','];
const LONGEST_PAIR = 200;
const JUDGED_VALUES = 20;

/** Longitudes and latitudes under the usual headings, or else under any two such as `Sitelng` and `Sitelat`. */
export function degreeColumns(table: Table): number[][] {
  const usual = DEGREE_ROLES.map((role) => table.candidates(role));
  const free = table
    .unusedColumns()
    .filter((column) => !wordsOf(table.headings[column]).some((word) => NOT_A_POSITION.test(word)));
  const hasWord = (column: number, axis: number): boolean =>
    wordsOf(table.headings[column]).some((word) => AXIS_WORDS[axis].exec(word)?.[0] === word);
  // What stands round the axis's name. `latency` has no partner that is `longency`.
  const stems = AXIS_WORDS.map((word) =>
    free.map((column) => {
      const name = plainName(table.headings[column]);
      return [...name.matchAll(new RegExp(word, 'g'))].map(
        ({ 0: found, index }) => `${name.slice(0, index)} ${name.slice(index + found.length)}`,
      );
    }),
  );
  return usual.map((found, axis) => {
    if (found.length > 0 || table.source.columns?.[DEGREE_ROLES[axis]] !== undefined) return found;
    const partners = new Set(stems[1 - axis].flat());
    const paired = free.filter((_, i) => stems[axis][i].some((stem) => partners.has(stem)));
    return paired.length > 0 ? paired : free.filter((one) => hasWord(one, axis) && !hasWord(one, 1 - axis));
  });
}

/** The two coordinates of a WKT point or a pair, as they are written. A third, the height, is dropped. */
function halves(field: string): string[] {
  if (field.length > LONGEST_PAIR) return ['', ''];
  const wkt = WKT.exec(field);
  if (wkt) return wkt.slice(2);
  const bare = field.replace(/^[([]\s*|\s*[)\]]$/g, '');
  const parts = SEPARATORS.map((separator) => bare.split(separator)).find(({ length }) => length > 1) ?? [];
  const isPair = parts.length === 2 || (parts.length === 3 && parts[0].includes('.'));
  return isPair ? parts.slice(0, 2).map((part) => part.trim()) : ['', ''];
}

const valuesOf = (table: Table, column: number): string[] =>
  table.sample.map((fields) => fields[column]).filter((field) => !isBlank(field));

/** A column that the scenario does not name needs decimals too, since `1,5` may be one number. */
function holdsBoth(table: Table, column: number, isNamed: boolean): boolean {
  const values = valuesOf(table, column).slice(0, JUDGED_VALUES);
  const mayBePair = isNamed || PAIR_HEADING.test(plainName(table.headings[column]));
  const coordinate = isNamed ? /^[-−+NSEW]? ?\d/ : /^[-−+NSEW]? ?\d+[.,°º]/;
  const isBoth = (value: string): boolean =>
    WKT.test(value.slice(0, LONGEST_PAIR)) ||
    (mayBePair && halves(value).every((half) => coordinate.test(half)));
  return values.filter(isBoth).length * 2 > values.length;
}

/** `first` is the role that the scenario gives the column, which then says what comes first in it. */
function oneColumn(table: Table, column: number, first?: string): Axes {
  const heading = plainName(table.headings[table.assign('position', column)]);
  const values = valuesOf(table, column);
  const axes = (kind: Axes['kind'], isNorthFirst = false): Axes => ({
    columns: [column, column],
    kind,
    texts: (fields) => (isNorthFirst ? halves(fields[column]).reverse() : halves(fields[column])),
  });
  const wkt = values.map((value) => WKT.exec(value.slice(0, LONGEST_PAIR))).find(Boolean);
  if (wkt) return axes(systemNamed(wkt[1] ?? '') === 'metres' ? 'plane' : 'either');
  if (first) return axes(PLANE_ROLES.includes(first) ? 'plane' : 'geographic', /^(latitude|y)$/.test(first));
  if (heading.endsWith('xy') || /metres|feet/.test(table.source.units ?? '')) return axes('plane');
  const [east, north] = AXIS_WORDS.map((word) => heading.search(word));
  if (east >= 0 && north >= 0) return axes('geographic', north < east);
  const isLongitude = (text: string): boolean => /[EW]$|^[EW]/.test(text) || Math.abs(parseFloat(text)) > 90;
  const longitudeAt = [0, 1].find(
    (at) => values.filter((value) => isLongitude(halves(value)[at])).length * 2 > values.length,
  );
  if (longitudeAt !== undefined) return axes('either', longitudeAt === 1);
  // People write the latitude first, and map software the longitude.
  if (values[0].startsWith('[') || heading.includes('geom'))
    table.fail(
      `${quoted(values[0])} could start with the latitude or the longitude. ` +
        `Set ${table.setting('columns.latitude')} or .longitude, whichever comes first, to ${quoted(table.headings[column])}.`,
    );
  table.report.notes.push(`${quoted(table.headings[column])} is read as the latitude, then the longitude.`);
  return axes('either', true);
}

function twoColumns(table: Table, roles: string[], found: number[][]): Axes {
  const minutes = table.headings.find((heading) => /^lat(itude)?min(utes)?$/.test(plainName(heading)));
  const areWhole = valuesOf(table, found[1][0] ?? 0).every((value) => /^-?\d+$/.test(value));
  if (minutes && areWhole && roles === DEGREE_ROLES && !table.source.columns?.latitude)
    table.fail(
      `${quoted(minutes)} seems to hold the latitude's minutes. Set ${table.setting('columns.latitude')} and .longitude, each to a list of its columns.`,
    );
  const columns = roles.map((role, axis) => {
    if (found[axis].length === 0) return table.required(role);
    if (found[axis].length === 1) return table.assign(role, found[axis][0]);
    const names = found[axis].slice(0, 5).map((i) => `${quoted(table.headings[i])} (column ${i + 1})`);
    return table.fail(
      `the ${role} could be in ${names.join(' or ')}. Set ${table.setting(`columns.${role}`)} to the heading or number of the right one.`,
    );
  });
  return {
    columns,
    kind: roles === DEGREE_ROLES ? 'geographic' : 'plane',
    texts: (fields) => [fields[columns[0]], fields[columns[1]]],
  };
}

/** Undefined when the table has no positions. */
export function axesOf(table: Table): Axes | undefined {
  const { columns: mapping = {}, units } = table.source;
  const pairs = [DEGREE_ROLES, PLANE_ROLES];
  if (!mapping.latitude && (mapping.x || units === 'metres' || units === 'feet')) pairs.reverse();
  const wanted = pairs.filter((roles) => roles.every((role) => mapping[role] !== false));
  const usual = (roles: string[]): number[][] => roles.map((role) => table.candidates(role));
  const isWhole = (found: number[][]): boolean => found.every(({ length }) => length > 0);
  for (const roles of wanted) {
    const named = roles.filter((role) => mapping[role]);
    const columns = new Set(usual(named).flat());
    const [column] = columns;
    const isAlone = named.length === 2 || !isWhole(usual(roles));
    if (columns.size === 1 && isAlone && holdsBoth(table, column, true))
      return oneColumn(table, column, named.length === 1 ? named[0] : undefined);
  }
  const whole = wanted.find((roles) => isWhole(usual(roles)));
  if (whole) return twoColumns(table, whole, usual(whole));
  const degrees = wanted.includes(DEGREE_ROLES) ? degreeColumns(table) : [[]];
  if (isWhole(degrees)) return twoColumns(table, DEGREE_ROLES, degrees);
  const both = wanted.length < 2 ? [] : table.unusedColumns().filter((one) => holdsBoth(table, one, false));
  if (both.length > 1)
    table.fail(
      `the position could be in ${quoted(table.headings[both[0]])} or ${quoted(table.headings[both[1]])}. ` +
        `Set both ${table.setting('columns.latitude')} and .longitude to the right one.`,
    );
  if (both.length === 1) return oneColumn(table, both[0]);
  const half = wanted.find((roles) => usual(roles).flat().length > 0);
  return half && twoColumns(table, half, usual(half));
}
