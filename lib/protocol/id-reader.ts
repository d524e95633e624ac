import protobuf from 'protobufjs/minimal.js';
import { CONTENT_NUMBERING, USER_NUMBERING } from '../model/world/numbering.js';
import { IdPool, LONGEST_POOLED_BYTES } from './id-pool.js';

const pool = new IdPool();

/**
 * A reader that hands back the same string for a short id that it has seen before. Every slot repeats
 * the same few thousand ids many times, and building each anew is most of the cost of decoding.
 */
export class IdReader extends protobuf.Reader {
  constructor(data: Uint8Array) {
    // A message that came in two reads is no Buffer, and compiled code is fastest with one kind of array.
    super(Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.length));
  }

  override stringVerify(): string {
    const { buf, pos } = this;
    const end = pos + 1 + buf[pos];
    if (!(buf[pos] <= LONGEST_POOLED_BYTES && end <= this.len)) return super.stringVerify();
    // The world's own ids need no search, which in a city is three waits for memory.
    const known =
      USER_NUMBERING.idIn(buf, pos + 1, end) ??
      CONTENT_NUMBERING.idIn(buf, pos + 1, end) ??
      pool.find(buf, pos + 1, end);
    if (known === undefined) return pool.keep(super.stringVerify());
    this.pos = end;
    return known;
  }
}
