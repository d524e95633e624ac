/** Up to this many ids are made once each: a string that is used again keeps its hash. */
export const MOST_KEPT_IDS = 2 ** 17;
const DIGIT_ZERO = 0x30;

/** The ids `stem-0`, `stem-1`, ... which the emulated world gives out, in bounded memory. */
export class Numbering {
  private readonly prefix: string;
  private readonly kept: (string | undefined)[] = [];

  constructor(stem: string) {
    this.prefix = `${stem}-`;
  }

  id(number: number): string {
    const { kept } = this;
    if (number >= MOST_KEPT_IDS) return this.unkeptId(number);
    // A write far past the end would turn the array into a hash table.
    if (number >= kept.length) kept.length = Math.min(MOST_KEPT_IDS, 2 * number + 1);
    return (kept[number] ??= this.unkeptId(number));
  }

  unkeptId(number: number): string {
    return `${this.prefix}${number}`;
  }

  /** -1 for any other id. */
  numberOf(id: string): number {
    const { prefix } = this;
    if (id.length <= prefix.length || !id.startsWith(prefix)) return -1;
    let number = 0;
    for (let at = prefix.length; at < id.length; at++)
      number = withDigit(number, id.charCodeAt(at), at === prefix.length);
    return Number.isSafeInteger(number) ? number : -1;
  }

  /** The kept id that these bytes spell, if they spell one. */
  idIn(bytes: Uint8Array, start: number, end: number): string | undefined {
    const { prefix } = this;
    const first = start + prefix.length;
    if (end <= first) return undefined;
    for (let at = start; at < first; at++) if (bytes[at] !== prefix.charCodeAt(at - start)) return undefined;
    let number = 0;
    for (let at = first; at < end; at++) number = withDigit(number, bytes[at], at === first);
    return number >= 0 && number < MOST_KEPT_IDS ? this.id(number) : undefined;
  }
}

/** -1 from the first character that is no digit, or that follows a leading zero. */
function withDigit(number: number, code: number, first: boolean): number {
  const digit = code - DIGIT_ZERO;
  return digit >= 0 && digit <= 9 && (first || number > 0) ? 10 * number + digit : -1;
}

export const [USER_NUMBERING, CONTENT_NUMBERING] = [new Numbering('ue'), new Numbering('content')];
