// Turns the validator's findings into sentences that say what to write instead.
import type { z } from 'zod';
import { nearest } from '../runtime/text/nearest.js';
import { grouped, quoted } from '../runtime/text/phrases.js';
import { type JsonSchema, scenarioJsonSchema } from './json-schema.js';
import { isSection, type KeyPath, type Problem, valueAt } from './schema/keys.js';

/** A section that also has a short form lists itself first. */
const sectionOf = (schema: JsonSchema): JsonSchema =>
  schema.anyOf?.[0].properties ? schema.anyOf[0] : schema;

export function schemaAt(root: JsonSchema, path: KeyPath): JsonSchema {
  return path.reduce<JsonSchema>((outer, key) => {
    const { properties, items, additionalProperties } = sectionOf(outer);
    const item = Array.isArray(items) ? items[Number(key)] : items;
    return (valueAt(properties, [key]) ?? item ?? (additionalProperties || {})) as JsonSchema;
  }, root);
}

function range({ minimum, exclusiveMinimum, maximum }: JsonSchema): string {
  const top = maximum !== undefined && maximum < Number.MAX_SAFE_INTEGER ? grouped(maximum) : undefined;
  if (exclusiveMinimum !== undefined) return ` above ${exclusiveMinimum}${top ? `, up to ${top}` : ''}`;
  if (minimum === undefined || minimum === Number.MIN_SAFE_INTEGER) return '';
  return top ? ` from ${minimum} to ${top}` : ` from ${minimum} up`;
}

function expected(schema: JsonSchema): string {
  if (schema.anyOf) return schema.anyOf.map(expected).join(', or ');
  if (Array.isArray(schema.type)) return schema.type.map((type) => expected({ type })).join(', or ');
  if (schema.enum) return `one of ${schema.enum.map((choice) => quoted(String(choice))).join(', ')}`;
  if (schema.const !== undefined) return String(schema.const);
  switch (schema.type) {
    case 'integer':
      return `a whole number${range(schema)}`;
    case 'number':
      return `a number${range(schema)}`;
    case 'boolean':
      return 'true or false';
    case 'array':
      if (Array.isArray(schema.items)) return `a list of ${schema.items.length} numbers`;
      return `a list of ${schema.minItems ?? 0} to ${grouped(schema.maxItems ?? 0)} entries`;
    case 'object':
      return schema.properties
        ? `a section with keys such as "${Object.keys(schema.properties)[0]}: ..."`
        : 'a section of "id: {...}" entries';
    default:
      return schema.pattern
        ? '1 to 4 characters, other than a quote'
        : schema.maxLength
          ? `text of 1 to ${schema.maxLength} characters`
          : 'text';
  }
}

function found(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${grouped(value.length)}`;
  if (isSection(value)) return 'a section';
  return typeof value === 'string' ? `the text ${quoted(value)}` : value === null ? 'empty' : String(value);
}

function hint(value: unknown, schema: JsonSchema): string {
  if (typeof value !== 'string') return '';
  const near = nearest(value, (schema.enum ?? []).map(String));
  if (near) return ` Did you mean ${quoted(near)}?`;
  const numeric = schema.type === 'number' || schema.type === 'integer';
  return numeric && /\d/.test(value) ? ' Write it without quotes, units or commas.' : '';
}

/** The dotted paths at which a key of this name is allowed. */
function homesOf(key: string, schema: JsonSchema, prefix = ''): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, inner]) =>
    name === key ? [prefix + name] : homesOf(key, inner as JsonSchema, `${prefix}${name}.`),
  );
}

function unknownKey(key: string, section: JsonSchema, root: JsonSchema): string {
  const keys = Object.keys(section.properties ?? {});
  const homes = homesOf(key, root);
  if (keys.includes(key.split('.')[0]))
    return 'unknown key. Write each part of a dotted name as a section of its own.';
  if (homes.length === 1) return `unknown key here. Move it to ${homes[0]}.`;
  const near = nearest(key, keys);
  return `unknown key. ${near ? `Did you mean ${quoted(near)}?` : `The keys here are ${keys.join(', ')}.`}`;
}

export function explain(issues: z.core.$ZodIssue[], written: unknown): Problem[] {
  const root = scenarioJsonSchema();
  return issues.flatMap((issue) => {
    const path = issue.path as KeyPath;
    const schema = schemaAt(root, path);
    const value = valueAt(written, path);
    if (issue.code === 'invalid_union' && isSection(value) && sectionOf(schema).properties)
      return explain(
        issue.errors[0].map((inner) => ({ ...inner, path: [...path, ...inner.path] })),
        written,
      );
    if (issue.code === 'unrecognized_keys')
      return issue.keys
        .slice(0, 20)
        .map((key) => ({ path: [...path, key], message: unknownKey(key, sectionOf(schema), root) }));
    if (value === undefined) return { path, message: `missing. Add it, as ${expected(schema)}.` };
    return { path, message: `must be ${expected(schema)}, but is ${found(value)}.${hint(value, schema)}` };
  });
}
