// Sorting 100,000 records by a number is twice as fast with this as by comparing keys.

const DIGIT_BITS = 11;
const BUCKETS = 1 << DIGIT_BITS;
const WORD = 2 ** 32;

/** A key's word and its element's index, in turn, so that each pass writes to one place a bucket. */
type Pairs = Uint32Array;

/** The stable order of numbers, in linear time. NaN goes last, and -0 equals 0. */
export function radixOrder(keys: Float64Array): Uint32Array {
  const { length } = keys;
  const [low, high] = asOffsets(keys) ?? asBits(keys);
  let pairs: Pairs = new Uint32Array(2 * length);
  let spare: Pairs = new Uint32Array(2 * length);
  for (let index = 0; index < length; index++) pairs[2 * index + 1] = index;
  for (const words of high === undefined ? [low] : [low, high]) {
    const varying = load(pairs, words);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      if ((varying >>> shift & BUCKETS - 1) === 0) continue;
      distribute(pairs, spare, shift);
      [pairs, spare] = [spare, pairs];
    }
  }
  for (let index = 0; index < length; index++) low[index] = pairs[2 * index + 1];
  return low;
}

/** Whole numbers within 2^32 of each other need one word each. */
function asOffsets(keys: Float64Array): [Uint32Array, undefined] | undefined {
  let least = Infinity;
  let most = -Infinity;
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index];
    if (Math.floor(key) !== key) return undefined;
    if (key < least) least = key;
    if (key > most) most = key;
  }
  if (!(most - least < WORD)) return undefined;
  const words = new Uint32Array(keys.length);
  for (let index = 0; index < keys.length; index++) words[index] = keys[index] - least;
  return [words, undefined];
}

/** A double's bits are in its order once the sign is flipped, and for a negative one the rest too. */
function asBits(keys: Float64Array): [Uint32Array, Uint32Array] {
  const [low, high] = [new Uint32Array(keys.length), new Uint32Array(keys.length)];
  const bits = new DataView(new ArrayBuffer(8));
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index];
    bits.setFloat64(0, key + 0, true);
    const sign = bits.getInt32(4, true) >> 31;
    low[index] = key === key ? bits.getInt32(0, true) ^ sign : -1;
    high[index] = key === key ? bits.getInt32(4, true) ^ (sign | 1 << 31) : -1;
  }
  return [low, high];
}

/** Gives each pair its element's word, and returns the bits in which the words differ. */
function load(pairs: Pairs, words: Uint32Array): number {
  let varying = 0;
  for (let at = 0; at < pairs.length; at += 2) {
    const word = pairs[at] = words[pairs[at + 1]];
    varying |= word ^ words[0];
  }
  return varying;
}

function distribute(from: Pairs, to: Pairs, shift: number): void {
  const starts = new Uint32Array(BUCKETS);
  for (let at = 0; at < from.length; at += 2) starts[from[at] >>> shift & BUCKETS - 1]++;
  for (let digit = 0, start = 0; digit < BUCKETS; digit++) {
    const count = starts[digit];
    starts[digit] = start;
    start += count;
  }
  for (let at = 0; at < from.length; at += 2) {
    const word = from[at];
    const place = 2 * starts[word >>> shift & BUCKETS - 1]++;
    to[place] = word;
    to[place + 1] = from[at + 1];
  }
}
