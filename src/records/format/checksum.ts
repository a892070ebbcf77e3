// As signed 32-bit numbers.
const PRIME_1 = -0x61c8_864f;
const PRIME_2 = -0x7a14_3589;
const PRIME_3 = -0x3d4d_51c3;
const PRIME_4 = 0x27d4_eb2f;
const PRIME_5 = 0x1656_67b1;

const STRIPE = 16;
/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
const BATCH = 16_384;

function rotate(word: number, bits: number): number {
  return word << bits | word >>> 32 - bits;
}

function round(lane: number, word: number): number {
  return Math.imul(rotate(lane + Math.imul(word, PRIME_2) | 0, 13), PRIME_1);
}

function mixStripes(lanes: Int32Array, view: DataView): void {
  let a = lanes[0], b = lanes[1], c = lanes[2], d = lanes[3];
  for (let at = 0, end = view.byteLength; at < end; at += STRIPE) {
    a = round(a, view.getInt32(at, true));
    b = round(b, view.getInt32(at + 4, true));
    c = round(c, view.getInt32(at + 8, true));
    d = round(d, view.getInt32(at + 12, true));
  }
  lanes[0] = a;
  lanes[1] = b;
  lanes[2] = c;
  lanes[3] = d;
}

/**
 * XXH32 with the seed 0. It needs no table and runs near the speed of a copy. Each of its steps can
 * be undone, so a change within one 32-bit word always changes the result.
 */
export function checksum({ buffer, byteOffset, length }: Uint8Array): number {
  const striped = length - length % STRIPE;
  const lanes = Int32Array.of(PRIME_1 + PRIME_2, PRIME_2, 0, -PRIME_1);
  for (let at = 0; at < striped; at += BATCH) {
    mixStripes(lanes, new DataView(buffer, byteOffset + at, Math.min(BATCH, striped - at)));
  }
  const merged = rotate(lanes[0], 1) + rotate(lanes[1], 7) + rotate(lanes[2], 12) +
    rotate(lanes[3], 18);
  let hash = (striped > 0 ? merged : PRIME_5) + length | 0;

  const rest = new DataView(buffer, byteOffset + striped, length - striped);
  let at = 0;
  for (; at + 4 <= rest.byteLength; at += 4) {
    hash = Math.imul(rotate(hash + Math.imul(rest.getInt32(at, true), PRIME_3) | 0, 17), PRIME_4);
  }
  for (; at < rest.byteLength; at++) {
    hash = Math.imul(rotate(hash + Math.imul(rest.getUint8(at), PRIME_5) | 0, 11), PRIME_1);
  }
  hash = Math.imul(hash ^ hash >>> 15, PRIME_2);
  hash = Math.imul(hash ^ hash >>> 13, PRIME_3);
  return (hash ^ hash >>> 16) >>> 0;
}
