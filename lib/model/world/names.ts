/** Ids and their indexes, both ways. */
export interface Names {
  readonly count: number;
  id(index: number): string;
  /** -1 for an unknown id. */
  index(id: string): number;
}

export const [USER_PREFIX, CONTENT_PREFIX] = ['ue', 'content'];

/** Up to this many names are made once each: a string that is used again keeps its hash. */
export const MOST_KEPT_NAMES = 2 ** 17;

/** `prefix-0`, `prefix-1`, ... in bounded memory. */
export function numberedNames(prefix: string, count: number): Names {
  const kept = count <= MOST_KEPT_NAMES ? new Array<string | undefined>(count) : [];
  const id = (index: number): string =>
    index < kept.length ? (kept[index] ??= `${prefix}-${index}`) : `${prefix}-${index}`;
  return {
    count,
    id,
    index(name) {
      const index = Number(name.slice(prefix.length + 1));
      return Number.isInteger(index) && index >= 0 && index < count && id(index) === name ? index : -1;
    },
  };
}

/** Numbers ids in the order they first appear. The lookup table is built on first use. */
export class IdTable implements Names {
  private indexes: Map<string, number> | undefined;

  /** `ids` are distinct, and `add` appends to them. */
  constructor(readonly ids: string[] = []) {}

  get count(): number {
    return this.ids.length;
  }

  readonly id = (index: number): string => this.ids[index];
  readonly index = (id: string): number =>
    (this.indexes ??= new Map(this.ids.map((name, index) => [name, index]))).get(id) ?? -1;

  /** The id's index; -1 if it is new and the table already holds `most`. */
  add(id: string, most = Infinity): number {
    const known = this.index(id);
    if (known >= 0 || this.ids.length >= most) return known;
    this.indexes?.set(id, this.ids.length);
    return this.ids.push(id) - 1;
  }
}
