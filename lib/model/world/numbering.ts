/** Up to this many ids are made once each: a string that is used again keeps its hash. */
export const MOST_KEPT_IDS = 2 ** 17;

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
    const number = Number(id.slice(this.prefix.length));
    return Number.isSafeInteger(number) && number >= 0 && this.unkeptId(number) === id ? number : -1;
  }
}

export const [USER_NUMBERING, CONTENT_NUMBERING] = [new Numbering('ue'), new Numbering('content')];
