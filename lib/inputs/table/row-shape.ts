// Tells a table's data from the other rows that people put among it.
import { InputError } from '../../errors.js';
import { printable } from '../../runtime/text/phrases.js';
import { plainName } from './headings.js';
import type { Layout } from './layout.js';
import type { Row, Skip } from './types.js';

const UNIT = /^[([]?(°|deg|degrees|[kcm]?m|ft|[mun]?s|dbm?|bytes|[kmg]i?b)[)\]]?$/i;
const SCALED_UNIT = /[kmg]i?b|[kcm]m|ft|[mun]s/i;
const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt|average):?$/i;

export const UNITS_ROW = 'a row of units';

/** How spreadsheets, databases and web servers write "no value". */
export const isBlank = (field: string): boolean =>
  field === '' || (field.length < 7 && /^(-+|–|—|\?|#?n\/a|na|nan|null|none|nil|\\N)$/i.test(field));

/** Pads a short row with blanks, or says why the row is not data. */
export function fitRow(
  { fields, line, isLast, mayBeCut }: Row,
  layout: Layout,
  path: string,
): Skip | undefined {
  const { width, header, delimiter, firstLine } = layout;
  const written = (): string => fields.join(delimiter).slice(0, 100);
  if (fields[0].startsWith('#') && (fields.length !== width || /^#(\s|$)/.test(fields[0])))
    return { reason: 'a comment', wanted: true };
  if (fields.length > width && fields.slice(width).some((field) => field !== ''))
    return {
      reason: `more than ${width} fields; quote any field that holds the delimiter`,
      value: written(),
      fix: `Quote them, or give each column a heading.`,
    };
  if (header && line === firstLine && fields.every((field) => isBlank(field) || UNIT.test(field))) {
    const scaled = fields.findIndex((field) => SCALED_UNIT.test(field));
    if (scaled < 0) return { reason: UNITS_ROW };
    const example = `${printable(header.fields[scaled])} (${plainName(fields[scaled])})`;
    throw new InputError(
      `${path}, line ${line}: this row gives units. Move them into the headings, as in "${example}", and delete the row.`,
    );
  }
  // Spaces do not show which field is missing.
  if (fields.length < width && delimiter === ' ')
    return { reason: `fewer than ${width} fields`, value: written(), fix: 'Write - for each missing value.' };
  if (isLast && TOTAL.test(fields.find((field) => field !== '') ?? '')) return { reason: 'a row of totals' };
  if (mayBeCut && fields.length < width)
    return { reason: 'the last line is cut short', value: written(), fix: 'Copy the file again.' };
  while (fields.length < width) fields.push('');
  if (header?.fields.every((heading, i) => heading === fields[i]))
    return { reason: 'the header again', wanted: true };
  return undefined;
}
