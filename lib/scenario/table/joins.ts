// A role that names several columns reads them as one.
import { isBlank } from './row-shape.js';

const SPACED_ROLES = ['time', 'date', 'latitude', 'longitude'];

/** Half of a name or a time says nothing, but a content need not have every part, such as a query. */
export function joinFields(fields: string[], parts: number[], role: string): string {
  const present = parts.map((part) => fields[part].trim()).filter((value) => !isBlank(value));
  if (role === 'content') return present.join(' ');
  return present.length < parts.length ? '' : present.join(SPACED_ROLES.includes(role) ? ' ' : '-');
}
