import protobuf from 'protobufjs/minimal.js';

const LONGEST_ID = 64;
const TABLE_SIZE = 2 ** 16;
const table = new Array<string>(TABLE_SIZE).fill('');

/**
 * A reader that hands back the same string for a short ASCII id that it has seen before. Every slot
 * repeats the same few thousand ids many times, and building each anew is most of the cost of decoding.
 */
export class IdReader extends protobuf.Reader {
  override stringVerify(): string {
    const { buf, pos } = this;
    const [start, end] = [pos + 1, pos + 1 + buf[pos]];
    if (!(buf[pos] <= LONGEST_ID && end <= this.len)) return super.stringVerify();
    let hash = 0x811c9dc5;
    let allBits = 0;
    for (let i = start; i < end; i++) {
      hash = Math.imul(hash ^ buf[i], 0x01000193);
      allBits |= buf[i];
    }
    if (allBits > 0x7f) return super.stringVerify();
    const place = (hash ^ (hash >>> 16)) & (TABLE_SIZE - 1);
    const known = table[place];
    let same = known.length === end - start;
    for (let i = start; same && i < end; i++) same = known.charCodeAt(i - start) === buf[i];
    if (!same) return (table[place] = super.stringVerify());
    this.pos = end;
    return known;
  }
}
