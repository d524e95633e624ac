import { MOST_KEPT_IDS, type Numbering } from './numbering.js';

/** Ids and their indexes, both ways. */
export interface Names {
  readonly count: number;
  id(index: number): string;
  /** -1 for an unknown id. */
  index(id: string): number;
}

/** The first `count` ids of a numbering. Those of a vast catalogue seldom come again, and are not kept. */
export function numberedNames(numbering: Numbering, count: number): Names {
  return {
    count,
    id: (index) => (count <= MOST_KEPT_IDS ? numbering.id(index) : numbering.unkeptId(index)),
    index(id) {
      const number = numbering.numberOf(id);
      return number < count ? number : -1;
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
