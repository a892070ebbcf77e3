// Deno does not tell V8 how large a blob is, and a loop over chunks makes almost no other garbage.
// Left alone, every chunk that was ever read would stay in memory.

/** Below this, what has piled up is not worth the cost of detaching. */
const TOLERATED = 8_388_608;

/** Sees to the blobs that one reader has finished with. */
export class SpentBlobs {
  readonly #frees: boolean;
  #size = 0;

  /**
   * With `frees`, memory stays flat. But once any buffer has been detached, V8 reads all typed
   * arrays about a tenth more slowly, which is too much to ask of every program that loads a set.
   */
  constructor(frees: boolean) {
    this.#frees = frees;
  }

  add({ buffer, length }: Uint8Array): void {
    this.#size += length;
    if (this.#size <= TOLERATED) return;
    // A buffer that V8 allocates does count, and so brings on a collection every 64 MB or so.
    if (!this.#frees || buffer.byteLength !== length) return void new ArrayBuffer(length);
    try {
      (buffer as ArrayBuffer).transfer(0);
    } catch {
      // Node 20 has no `transfer`, and an addon's buffer may refuse it. Both count their blobs.
    }
  }
}
