// Counter-based random numbers: a draw depends only on its key, so any process can repeat it.

function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

// Signed, so that the engine passes it as a small integer and allocates nothing.
function signedHash(seed: number, stream: number, a: number, b: number, c: number): number {
  let h = mix((seed + 0x9e3779b9) | 0);
  h = mix((h + Math.imul(stream, 0x85ebca6b)) | 0);
  h = mix(h ^ Math.imul(a + 1, 0xc2b2ae35));
  h = mix((h + Math.imul(b + 1, 0x27d4eb2f)) | 0);
  return mix(h ^ Math.imul(c + 1, 0x165667b1));
}

/** A 32-bit hash of a seed, a stream number and up to three counters. */
export function hash32(seed: number, stream: number, a = 0, b = 0, c = 0): number {
  return signedHash(seed, stream, a, b, c) >>> 0;
}

/** Uniform on the open interval (0, 1). */
export function uniform(seed: number, stream: number, a = 0, b = 0, c = 0): number {
  return ((signedHash(seed, stream, a, b, c) >>> 0) + 0.5) / 2 ** 32;
}

/** Standard normal, by Box-Muller. */
export function normal(seed: number, stream: number, a = 0, b = 0, c = 0): number {
  const radius = Math.sqrt(-2 * Math.log(uniform(seed, stream, a, b, c)));
  return radius * Math.cos(2 * Math.PI * uniform(seed, ~stream, a, b, c));
}

/** FNV-1a of a text's code units or of raw bytes: a draw's key, or a checksum. */
export function hashText(text: string | Uint8Array): number {
  let h = 0x811c9dc5;
  for (let i = 0; i < text.length; i++)
    h = Math.imul(h ^ (typeof text === 'string' ? text.charCodeAt(i) : text[i]), 0x01000193);
  return h >>> 0;
}

const FEISTEL_ROUNDS = 8;

/** What a round adds to the left half, given the right one. */
function feistelShift(key: number, round: number, right: number, side: number): number {
  const bits = mix(mix((key + Math.imul(round, 0x9e3779b9)) | 0) ^ right) >>> 2;
  return (bits * side * 2 ** -30) | 0;
}

/** Where the shuffle of 0..size-1 named by `key` sends `index`. It needs no memory, but `shifts` spare it work. */
export function permute(index: number, size: number, key: number, shifts?: Int32Array): number {
  // A Feistel network over the smallest square that holds `size`, repeated until it lands inside.
  const side = Math.ceil(Math.sqrt(size));
  let value = index;
  do {
    let left = (value / side) | 0;
    let right = value - left * side;
    for (let round = 1; round <= FEISTEL_ROUNDS; round++) {
      const sum =
        left + (shifts ? shifts[(round - 1) * side + right] : feistelShift(key, round, right, side));
      left = right;
      right = sum < side ? sum : sum - side;
    }
    value = left * side + right;
  } while (value >= size);
  return value;
}

/** Where that shuffle sends each of the first `count` indexes. */
export function permuteFirst(count: number, size: number, key: number): Int32Array {
  const side = Math.ceil(Math.sqrt(size));
  const shifts = count > side ? new Int32Array(FEISTEL_ROUNDS * side) : undefined;
  for (let at = 0; shifts && at < shifts.length; at++)
    shifts[at] = feistelShift(key, 1 + Math.floor(at / side), at % side, side);
  const sent = new Int32Array(count);
  for (let index = 0; index < count; index++) sent[index] = permute(index, size, key, shifts);
  return sent;
}
