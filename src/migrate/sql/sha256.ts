// Web Crypto has only an asynchronous digest, and `migrate` is synchronous.

let initial: Int32Array, round: Int32Array, hex: string[];
const words = /* @__PURE__ */ new Int32Array(64);

/** SHA-256 (FIPS 180-4), in hexadecimal. */
export function sha256(bytes: ArrayLike<number>): string {
  initial ??= rootsOfPrimes(8, Math.sqrt);
  round ??= rootsOfPrimes(64, Math.cbrt);
  hex ??= Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
  const state = initial.slice(), { length } = bytes, end = 64 * Math.ceil((length + 9) / 64);
  // The message is followed by one bit, then zeros, and its length in bits ends the last block.
  for (let at = 0; at < end; at++) {
    const word = (at & 63) >> 2;
    words[word] = (words[word] << 8) | (at < length ? bytes[at] : at === length ? 0x80 : 0);
    if (at === end - 1) words[14] = length >>> 29, words[15] = length << 3;
    if ((at & 63) === 63) compress(state);
  }
  let digest = "";
  for (let at = 0; at < 32; at++) digest += hex[(state[at >> 2] >> (24 - 8 * (at & 3))) & 255];
  return digest;
}

function compress(state: Int32Array): void {
  for (let i = 16; i < 64; i++) {
    const early = words[i - 15], late = words[i - 2];
    words[i] = (words[i - 16] + (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
      words[i - 7] + (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10))) | 0;
  }
  let { 0: a, 1: b, 2: c, 3: d, 4: e, 5: f, 6: g, 7: h } = state;
  for (let i = 0; i < 64; i++) {
    const choice = (h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) +
      round[i] + words[i]) | 0;
    const majority = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (c & (a ^ b)));
    h = g, g = f, f = e, e = (d + choice) | 0;
    d = c, c = b, b = a, a = (choice + majority) | 0;
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d;
  state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

function rotate(word: number, by: number): number {
  return (word >>> by) | (word << (32 - by));
}

/** The first 32 bits after the point, of a root of each of the first primes. */
function rootsOfPrimes(count: number, root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) {
    if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  }
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32);
}
