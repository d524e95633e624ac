export const LONGEST_POOLED_BYTES = 64;
const [FIRST_IDS, MOST_IDS] = [2 ** 10, 2 ** 18];
/** The room in `records` for an id of ordinary length. */
const WORDS_PER_ID = 6;
/** Ids that were made to collide go unpooled, and so cost no more than others. */
const MOST_PROBES = 16;

/**
 * Strings by their bytes. It compares bytes that lie close together, since a visit to each string on the
 * heap would cost several times as much. A full pool starts again, twice as large up to a limit.
 */
export class IdPool {
  private texts: string[] = [];
  /** Open addressing: where a record starts, or 0. */
  private buckets = new Int32Array(2 * FIRST_IDS);
  /** Each is a place in `texts` and then a key. */
  private records = new Int32Array(WORDS_PER_ID * FIRST_IDS);
  private recordsEnd = 1;
  /** Of the last search: the length and then the bytes, four to a word. */
  private readonly key = new Int32Array(LONGEST_POOLED_BYTES / 4 + 2);
  private keyWords = 0;
  private freeBucket = -1;

  find(bytes: Uint8Array, start: number, end: number): string | undefined {
    const { buckets, records, key } = this;
    let at = start;
    let words = 0;
    let hash = 0;
    let word = end - start;
    for (let shift = 8; shift < 32 && at < end; shift += 8) word |= bytes[at++] << shift;
    for (;;) {
      key[words++] = word;
      hash = Math.imul(hash ^ word, 0x85ebca6b);
      hash ^= hash >>> 15;
      if (at === end) break;
      word = 0;
      for (let shift = 0; shift < 32 && at < end; shift += 8) word |= bytes[at++] << shift;
    }
    this.keyWords = words;
    this.freeBucket = -1;
    hash = Math.imul(hash, 0x2c1b3c6d) >>> 12;
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const bucket = (hash + probe) & (buckets.length - 1);
      const record = buckets[bucket];
      if (record === 0) {
        this.freeBucket = bucket;
        break;
      }
      let same = 0;
      while (same < words && records[record + 1 + same] === key[same]) same++;
      if (same === words) return this.texts[records[record]];
    }
    return undefined;
  }

  /** Gives the bytes that were last searched for in vain their text. */
  keep(text: string): string {
    const { buckets, records, recordsEnd, keyWords, texts } = this;
    if (2 * texts.length >= buckets.length || recordsEnd + 1 + keyWords > records.length) this.restart();
    else if (this.freeBucket >= 0) {
      buckets[this.freeBucket] = recordsEnd;
      records[recordsEnd] = texts.push(text) - 1;
      for (let word = 0; word < keyWords; word++) records[recordsEnd + 1 + word] = this.key[word];
      this.recordsEnd += 1 + keyWords;
    }
    return text;
  }

  private restart(): void {
    const ids = Math.min(MOST_IDS, this.buckets.length);
    this.texts = [];
    this.buckets = new Int32Array(2 * ids);
    this.records = new Int32Array(WORDS_PER_ID * ids);
    this.recordsEnd = 1;
  }
}
