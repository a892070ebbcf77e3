// `EvolveSlice.evolve` as one generated loop. It is 38 times as fast as `runCallback` for each element.

import { type Codec, pairCache } from "../codec/codec.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropNow } from "../ownership/drop.ts";
import { Code, emitElementAddress, isGenerated, isLow } from "./code.ts";
import { emitAllocation } from "./write.ts";

/** The block that a loop works on, and where it has got to. */
export interface Progress {
  readonly cell: Cell;
  /** Where the old elements start. The new ones start with the block. */
  readonly source: number;
  readonly f: (value: never, index: number) => unknown;
  index: number;
  /** What did not fit, if the loop stopped early without throwing. */
  result: unknown;
}

/** Converts the elements before `end`, for as long as the results are ordinary. */
type EvolveLoop = (progress: Progress, end: number) => void;

/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
export const BATCH = 512;

const loops = /* @__PURE__ */ pairCache<EvolveLoop>();

/**
 * One loop for each pair of self-contained types, so that V8 can inline the callback and its
 * objects. `end` is the address past the block.
 */
export function evolveLoop(from: Codec, to: Codec, fallible: boolean, end: number) {
  if (![from, to].every((codec) => codec.selfContained && isGenerated(codec))) return undefined;
  const low = isLow(end);
  return loops(from, to, `${fallible} ${low}`, () => generate(from, to, fallible, low));
}

function generate(from: Codec, to: Codec, fallible: boolean, low: boolean): EvolveLoop {
  const code = new Code();
  const locate = (start: string, { size }: Codec) => `a = ${emitElementAddress(start, size, low)};`;
  if (fallible) code.require(`typeof result === "object" && result !== null && result.ok === true`);
  const finish = (stores: string) =>
    `${emitAllocation(code)} ${locate("destination", to)} ${stores} return true;`;
  const write = code.fitting(to, code.local(fallible ? "result.value" : "result"), finish);
  const freeStrings = from.plain
    ? ""
    : `${code.constant(dropNow)}({ allocator, heap }, ${code.constant(from)}, heap, a);`;
  // The step is a function of its own. Written inside the loop, it makes V8 peel the first turn
  // off, and both objects are then really allocated.
  return code.compile(`(() => {
    const step = (allocator, heap, source, destination, i, f, progress) => {
      let m = heap, d = heap.view, ${locate("source", from)}
      const value = ${from.kind.emitRead!(code, 0)};
      ${freeStrings}
      const result = f(value, i);
      ${write}
      progress.result = result;
      return false;
    };
    return (progress, end) => {
      const { cell: { allocator, heap, address }, source, f } = progress;
      let i = progress.index;
      try {
        while (i < end && step(allocator, heap, source, address, i, f, progress)) i++;
      } finally {
        progress.index = i;
      }
    };
  })()`);
}
