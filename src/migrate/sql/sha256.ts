// Web Crypto has only an asynchronous digest, and `migrate` is synchronous.

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) {
    if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  }
  return primes;
}

function fractionBits(root: number): number {
  return (root % 1) * 2 ** 32;
}

function rotate(word: number, by: number): number {
  return (word >>> by) | (word << (32 - by));
}

/** SHA-256 (FIPS 180-4), fed a byte at a time. */
export class Sha256 {
  readonly #initial = Int32Array.from(firstPrimes(8), (prime) => fractionBits(Math.sqrt(prime)));
  readonly #round = Int32Array.from(firstPrimes(64), (prime) => fractionBits(Math.cbrt(prime)));
  readonly #hex = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
  readonly #state = this.#initial.slice();
  readonly #words = new Int32Array(64);
  #length = 0;

  add(byte: number): void {
    const word = (this.#length & 63) >> 2;
    this.#words[word] = (this.#words[word] << 8) | byte;
    if ((++this.#length & 63) === 0) this.#compress();
  }

  /** Returns the digest in hexadecimal, and starts again. */
  finish(): string {
    const bits = this.#length * 8;
    this.add(0x80);
    while ((this.#length & 63) !== 56) this.add(0);
    this.#words[14] = bits / 2 ** 32;
    this.#words[15] = bits;
    this.#compress();

    const pairs = this.#hex;
    let hex = "";
    for (const word of this.#state) {
      for (let shift = 24; shift >= 0; shift -= 8) hex += pairs[(word >> shift) & 255];
    }
    this.#state.set(this.#initial);
    this.#length = 0;
    return hex;
  }

  #compress(): void {
    const state = this.#state, words = this.#words, round = this.#round;
    for (let i = 16; i < 64; i++) {
      const early = words[i - 15], late = words[i - 2];
      words[i] = (words[i - 16] + (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
        words[i - 7] + (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10))) | 0;
    }
    let a = state[0], b = state[1], c = state[2], d = state[3];
    let e = state[4], f = state[5], g = state[6], h = state[7];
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
}
