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
  /^(.+?)[\s_./-]+(m|km|cm|mm|ft|deg|degrees|metres|meters|s|sec|seconds|ms|us|ns|utc|bytes|[kmg]i?b|dbm)$/i;

/** Splits `x (km)`, `time_ms` or `sizeBytes` into a name and a unit. `ts` is not `t` in seconds. */
export function splitUnit(heading: string): { name: string; unit?: string } {
  const text = heading.slice(0, 200);
  const camelSplit = text.replace(/(?<=[a-z])(?=[A-Z][a-z]*$|[KMG]i?B$)/, ' ');
  const parts =
    /^([^([]+)[([]([^)\]]*)[)\]]$/.exec(text) ?? UNIT_SUFFIX.exec(text) ?? UNIT_SUFFIX.exec(camelSplit);
  if (!parts) return { name: plainName(heading) };
  return { name: plainName(parts[1]), unit: parts[2].trim().toLowerCase() };
}

export function means(heading: string, names: string[]): boolean {
  return names.includes(plainName(heading)) || names.includes(splitUnit(heading).name);
}

/** The words and numbers of a heading, in lower case: `nr_ssRsrp2` is nr, ss, rsrp and 2. */
export function wordsOf(heading: string): string[] {
  const spaced = heading.slice(0, 200).replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/g, ' ');
  return spaced.toLowerCase().match(/\p{L}+|\p{N}+/gu) ?? [];
}
