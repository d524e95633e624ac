/** For each role, the headings that mean it. A later list counts only when no earlier one matches. */
export type Vocabulary = Record<string, string[][]>;

/** Lower case, without accents, spaces or punctuation: `User ID` and `user_id` are both `userid`. */
export function plainName(heading: string): string {
  return heading
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

const UNIT_SUFFIX =
  /^(.+?)[\s_.-]?(m|km|ft|deg|degrees|metres|meters|s|sec|seconds|ms|us|ns|utc|bytes|[kmg]i?b|dbm)$/i;

/** Splits `x (km)`, `time_ms` or `sizeBytes` into a name and a unit. */
export function splitUnit(heading: string): { name: string; unit?: string } {
  const bracketed = /^([^([]+)[([]([^)\]]*)[)\]]$/.exec(heading.slice(0, 200));
  const parts = bracketed ?? UNIT_SUFFIX.exec(heading.slice(0, 200));
  if (!parts) return { name: plainName(heading) };
  return { name: plainName(parts[1]), unit: parts[2].trim().toLowerCase() };
}

export function means(heading: string, names: string[]): boolean {
  return names.includes(plainName(heading)) || names.includes(splitUnit(heading).name);
}
