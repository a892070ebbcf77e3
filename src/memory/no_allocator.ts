import type { Target } from "../layout/target.ts";
import { FROM_NATIVE_CODE } from "./address.ts";
import type { Allocator } from "./allocator.ts";
import { AllocError } from "./errors.ts";
import { type Memory, Region } from "./memory.ts";

const CALL = "Ref.over()";

/** Stands for the allocator of bytes that belong to none. Addresses among them lead nowhere. */
export class NoAllocator implements Allocator {
  readonly target: Target;
  readonly memory: Memory = Region.following({
    get view() {
      return nowhere();
    },
    bytes: nowhere,
  });
  /** Becomes empty when its buffer is detached, or shrinks past its end. */
  readonly #bytes: Uint8Array;
  readonly #length: number;

  constructor(target: Target, bytes: Uint8Array) {
    this.target = target;
    this.#bytes = bytes;
    this.#length = bytes.length;
  }

  allocate(size: number, align: number): never {
    throw new AllocError({ size, align }, `bytes borrowed by ${CALL} have no allocator`);
  }

  deallocate(): void {}

  checkAttached(): void {
    if (this.#bytes.length !== this.#length) throw detached();
  }
}

export function detached(call: string = CALL): TypeError {
  return new TypeError(
    `Cannot use the bytes given to ${call}: their buffer was transferred or resized, or its ` +
      `memory grew. Take the bytes anew, and call ${call} again`,
  );
}

function nowhere(): never {
  throw new TypeError(
    `Cannot follow an address among bytes borrowed by ${CALL}: it points into some other memory. ` +
      `Give its number to Ref.at(), with that memory's allocator. ${FROM_NATIVE_CODE}`,
  );
}
