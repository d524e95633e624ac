// The keys that say how to read a table. Every one is optional: the reader works them out.
import { z } from 'zod';

const heading = z.union([z.string().min(1), z.int().min(1)]);
const column = z.union([heading, z.array(heading).min(1).max(10), z.literal(false)]).optional();
const value = z.union([z.string(), z.number(), z.boolean()]);

const format = {
  format: z
    .string()
    .min(1)
    .optional()
    .describe('The format of the file, if it is not recognised. "table" means delimited columns.'),
  delimiter: z
    .string()
    .regex(/^[^"\r\n]{1,4}$/)
    .optional()
    .describe('What stands between columns. " " means any run of spaces.'),
  encoding: z
    .string()
    .min(1)
    .optional()
    .describe('The encoding, such as windows-1251, if it is not recognised.'),
  decimal: z.enum(['.', ',']).optional().describe('The decimal mark, for numbers such as 1,234.'),
  header: z
    .union([z.boolean(), z.int().min(1).max(10_000)])
    .optional()
    .describe('Whether the table has a header, or the line it is on.'),
  where: z
    .record(z.string().min(1), z.union([value, z.array(value).min(1).max(1000)]))
    .optional()
    .describe('Keeps only the rows that have this value, or one of these, under each heading.'),
};

const units = z.enum(['degrees', 'metres', 'feet']).optional().describe('The unit of the positions.');

export const timeKeys = {
  dateOrder: z
    .enum(['day-first', 'month-first', 'year-first'])
    .optional()
    .describe('How to read a date such as 01/02/03.'),
  timeUnit: z
    .enum(['days', 'hours', 'minutes', 'seconds', 'milliseconds', 'microseconds', 'nanoseconds'])
    .optional()
    .describe('The unit of times written as numbers.'),
};

type Columns = z.ZodOptional<z.ZodObject<Record<string, typeof column>, z.core.$strict>>;

type FormatKeys = typeof format & { columns: Columns };

/** The keys of a table that has just these roles. */
export function formatKeys(...roles: string[]): FormatKeys {
  const shape = Object.fromEntries(roles.map((role) => [role, column]));
  const columns = z.strictObject(shape).optional();
  return {
    columns: columns.describe(
      'Where each role is: a heading, a column number from 1, a list of these to join, or false to ignore it.',
    ),
    ...format,
  };
}

/** The keys of a table that has these roles besides a position. */
export function tableKeys(...roles: string[]): FormatKeys & { units: typeof units } {
  return { ...formatKeys(...roles, 'latitude', 'longitude', 'x', 'y'), units };
}

export type TableSettings = z.output<z.ZodObject<ReturnType<typeof tableKeys> & typeof timeKeys>>;
