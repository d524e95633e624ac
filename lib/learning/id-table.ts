/** Numbers ids in the order they first appear. */
export class IdTable {
  readonly ids: string[] = [];
  private readonly indexes = new Map<string, number>();

  constructor(ids: Iterable<string> = []) {
    for (const id of ids) this.add(id);
  }

  /** -1 for an unknown id. */
  find(id: string): number {
    return this.indexes.get(id) ?? -1;
  }

  /** The id's index; -1 if it is new and the table already holds `most`. */
  add(id: string, most = Infinity): number {
    const known = this.find(id);
    if (known >= 0 || this.ids.length >= most) return known;
    this.indexes.set(id, this.ids.length);
    return this.ids.push(id) - 1;
  }
}
