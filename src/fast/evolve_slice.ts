// `EvolveSlice.evolve` as one generated loop. It is 38 times as fast as `runCallback` for each element.

import { type Codec, pairCache } from "../codec/codec.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { Region } from "../memory/memory.ts";
import { dropNow } from "../ownership/drop.ts";
import { Code, emitElementAddress, isGenerated, isLow } from "./code.ts";
import { emitAllocation } from "./write.ts";

/** Where a loop has got to. If it stops early without throwing, `result` is what did not fit. */
export interface Progress {
  index: number;
  result: unknown;
}

/** Converts elements from `progress.index` on, for as long as the results are ordinary. */
export type EvolveLoop = (
  allocator: Allocator,
  heap: Region,
  source: number,
  destination: number,
  length: number,
  f: (value: never, index: number) => unknown,
  progress: Progress,
) => void;

/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
const BATCH = 512;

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
  const write = code.fitting(
    to,
    code.local(fallible ? "result.value" : "result"),
    (stores) => `${emitAllocation(code)} ${locate("destination", to)} ${stores} return true;`,
  );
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
    const batch = (allocator, heap, source, destination, end, f, progress) => {
      let i = progress.index;
      try {
        while (i < end && step(allocator, heap, source, destination, i, f, progress)) i++;
      } finally {
        progress.index = i;
      }
    };
    return (allocator, heap, source, destination, length, f, progress) => {
      for (let end = progress.index; progress.index === end && end < length;) {
        end = length - end > ${BATCH} ? end + ${BATCH} : length;
        batch(allocator, heap, source, destination, end, f, progress);
      }
    };
  })()`);
}
