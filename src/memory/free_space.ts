/** The heap deals in granules: the least that holds a free run's own bookkeeping. */
export const GRANULE = 16;

// A free run keeps its length and its list links in its first granule, and its length again in
// its last. Blocks in use carry nothing.
const LENGTH = 0;
const NEXT = 1;
const PREVIOUS = 2;
const TRAILING_LENGTH = 3;
const WORDS = GRANULE / 4;

const BIN_COUNT = 480;

/** Sixteen bins to each power of two, so a bin's runs differ by at most a sixteenth. */
function binOf(length: number): number {
  if (length < 16) return length;
  const power = 31 - Math.clz32(length);
  return (power - 3) * 16 + ((length >>> (power - 4)) & 15);
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/**
 * The free runs of a heap, in segregated lists with a bitmap of those that are not empty. Every
 * operation takes a bounded number of steps. Positions and lengths count granules, and 0 is none.
 */
export class FreeSpace {
  #words: Uint32Array = new Uint32Array(0);
  /** One bit a granule, set on the first and last of each free run, to find free neighbours. */
  #edges = new Uint8Array(0);
  readonly #heads = new Uint32Array(BIN_COUNT);
  readonly #occupied = new Int32Array(BIN_COUNT / 32);
  #occupiedWords = 0;

  /** Moves to a larger buffer, which already holds a copy of the old one. */
  grow(buffer: ArrayBufferLike): void {
    const edges = new Uint8Array(Math.floor(buffer.byteLength / GRANULE / 8) + 1);
    edges.set(this.#edges);
    this.#edges = edges;
    this.#words = new Uint32Array(buffer);
  }

  /** A run of at least `length`, left in its list. */
  find(length: number): number {
    const bin = binOf(length);
    const head = this.#heads[bin];
    if (head !== 0 && this.#words[head * WORDS + LENGTH] >= length) return head;
    let word = bin >>> 5;
    let bins = this.#occupied[word] & (-2 << (bin & 31));
    if (bins === 0) {
      const later = this.#occupiedWords & (-2 << word);
      if (later === 0) return 0;
      word = lowestBit(later);
      bins = this.#occupied[word];
    }
    return this.#heads[word * 32 + lowestBit(bins)];
  }

  /** The length of the free run that starts where a block ends. */
  lengthFrom(end: number): number {
    return this.#isEdge(end) ? this.#words[end * WORDS + LENGTH] : 0;
  }

  /** The length of the free run that ends where a block starts. */
  lengthBefore(start: number): number {
    return this.#isEdge(start - 1) ? this.#words[(start - 1) * WORDS + TRAILING_LENGTH] : 0;
  }

  add(start: number, length: number): void {
    const words = this.#words;
    const bin = binOf(length);
    const next = this.#heads[bin];
    words[start * WORDS + LENGTH] = length;
    words[start * WORDS + NEXT] = next;
    words[start * WORDS + PREVIOUS] = 0;
    words[(start + length - 1) * WORDS + TRAILING_LENGTH] = length;
    if (next !== 0) words[next * WORDS + PREVIOUS] = start;
    this.#heads[bin] = start;
    this.#occupied[bin >>> 5] |= 1 << (bin & 31);
    this.#occupiedWords |= 1 << (bin >>> 5);
    this.#flipEdges(start, length);
  }

  /** Takes a run out of its list, and returns its length. */
  remove(start: number): number {
    const words = this.#words;
    const length = words[start * WORDS + LENGTH];
    const next = words[start * WORDS + NEXT];
    const previous = words[start * WORDS + PREVIOUS];
    if (next !== 0) words[next * WORDS + PREVIOUS] = previous;
    if (previous !== 0) words[previous * WORDS + NEXT] = next;
    else {
      const bin = binOf(length);
      this.#heads[bin] = next;
      if (next === 0 && (this.#occupied[bin >>> 5] &= ~(1 << (bin & 31))) === 0) {
        this.#occupiedWords &= ~(1 << (bin >>> 5));
      }
    }
    this.#flipEdges(start, length);
    return length;
  }

  #isEdge(granule: number): boolean {
    return (this.#edges[granule >>> 3] & (1 << (granule & 7))) !== 0;
  }

  #flipEdges(start: number, length: number): void {
    const last = start + length - 1;
    this.#edges[start >>> 3] ^= 1 << (start & 7);
    if (last !== start) this.#edges[last >>> 3] ^= 1 << (last & 7);
  }
}
