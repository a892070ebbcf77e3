import { AllocError } from "../memory/errors.ts";
import { Region, zeroBytes } from "../memory/memory.ts";

const FIRST_CAPACITY = 1024;
const LARGEST_KEPT = 1 << 16;
const MOST_KEPT = 8;

const idle: Scratch[] = [];

/** A buffer that stands in for Rust's stack: values wait here on their way in or out. */
export class Scratch {
  /** Where the next reservation starts. Everything from here on is zero. */
  end = 0;
  #bytes = new Uint8Array(FIRST_CAPACITY);
  readonly memory: Region = Region.over(this.#bytes.buffer);

  /** Lends an empty one to `use`. */
  static with<R>(use: (scratch: Scratch) => R): R {
    const scratch = idle.pop() ?? new Scratch();
    try {
      return use(scratch);
    } finally {
      scratch.#giveBack();
    }
  }

  reserve(size: number): number {
    const start = this.end;
    if (start + size > this.#bytes.length) this.#grow(start + size);
    this.end += size;
    return start;
  }

  #giveBack(): void {
    if (this.#bytes.length > LARGEST_KEPT || idle.length === MOST_KEPT) return;
    zeroBytes(this.memory, 0, this.end);
    this.end = 0;
    idle.push(this);
  }

  #grow(size: number): void {
    const old = this.#bytes;
    try {
      this.#bytes = new Uint8Array(Math.max(size, old.length * 2));
    } catch (cause) {
      throw new AllocError({ size, align: 1 }, "the runtime has no more memory", { cause });
    }
    this.#bytes.set(old.subarray(0, this.end));
    this.memory.replace(new DataView(this.#bytes.buffer));
  }
}
