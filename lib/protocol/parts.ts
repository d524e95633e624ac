import { LIMITS } from '../limits.js';
import { wire } from './messages.js';

const PART_HEADER_BYTES = 256;

export function split(data: Uint8Array, id: string, maxPayloadBytes: number): Uint8Array[] {
  const size = Math.min(LIMITS.partBytes, maxPayloadBytes - PART_HEADER_BYTES);
  const count = Math.ceil(data.length / size);
  return Array.from({ length: count }, (_, index) =>
    wire.Part.encode({ id, index, count, data: data.subarray(index * size, (index + 1) * size) }).finish(),
  );
}

interface Pending {
  count: number;
  bytes: number;
  pieces: Map<number, Uint8Array>;
}

/** Joins parts in bounded memory: when full, it gives up the message that has waited longest. */
export class PartJoiner {
  private readonly pending = new Map<string, Pending>();
  private bytes = 0;

  /** The whole message once its last part is in. Throws for a part that cannot belong to one. */
  add(subject: string, part: wire.Part): Uint8Array | undefined {
    const key = `${subject} ${part.id}`;
    const message = this.pending.get(key) ?? { count: part.count, bytes: 0, pieces: new Map() };
    if (part.index >= part.count || part.count !== message.count || part.id.length > LIMITS.idLength) {
      throw new Error('the part is misnumbered');
    }
    if (message.pieces.has(part.index)) return undefined;
    this.pending.set(key, message);
    message.pieces.set(part.index, new Uint8Array(part.data));
    // The header counts too, or empty parts could pile up for free.
    message.bytes += part.data.length + PART_HEADER_BYTES;
    this.bytes += part.data.length + PART_HEADER_BYTES;
    if (message.bytes > LIMITS.messageBytes) {
      this.forget(key);
      throw new Error(`the parts pass ${LIMITS.messageBytes} bytes`);
    }
    if (message.pieces.size === message.count) {
      this.forget(key);
      return Buffer.concat(Array.from({ length: message.count }, (_, index) => message.pieces.get(index)!));
    }
    while (this.bytes > LIMITS.partialMessageBytes || this.pending.size > LIMITS.partialMessages) {
      this.forget(this.pending.keys().next().value!);
    }
    return undefined;
  }

  private forget(key: string): void {
    this.bytes -= this.pending.get(key)!.bytes;
    this.pending.delete(key);
  }
}
