import type { Descriptor, NewBox } from "../codec/descriptor.ts";
import { Code, isGenerated, quote } from "../fast/code.ts";
import { emitCreate, emitNewCell } from "../fast/write.ts";
import type { Target } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { type Cell, currentGeneration } from "../ownership/cell.ts";
import { checkAllocator, type CreateOptions, makeCell } from "./make.ts";
import { makeCache, type NewCache, nextSlot } from "./new_cache.ts";

export type BoxClass = new (
  owner: Cell | NewCache,
  address?: number,
  generation?: number,
) => unknown;

const NEW: CreateOptions = { call: "Box.new()" };

/**
 * The whole of `Box.new` for one type, as one function with its sizes written in. It is made for the
 * target of the first call, and a second function serves the other target.
 */
export function generateNew(Box: BoxClass, type: Descriptor, first: Allocator): NewBox {
  const { target } = checkAllocator(NEW.call, first);
  const generally: NewBox = (value, allocator) => new Box(makeCell(type, value, allocator, NEW));
  let second: NewBox | undefined;
  return generateFor(Box, type, target, (value, allocator) => {
    if (allocator?.target === target) return generally(value, allocator);
    second ??= generateFor(Box, type, checkAllocator(NEW.call, allocator).target, generally);
    return second(value, allocator);
  });
}

/** It passes on whatever is not an ordinary value for this target. */
function generateFor(Box: BoxClass, type: Descriptor, target: Target, generally: NewBox): NewBox {
  const codec = type.sized ? type.codec(target) : undefined;
  if (codec === undefined || codec.size === 0 || !isGenerated(codec)) return generally;
  const code = new Code();
  const self = code.constant(codec);
  const allocate = `(cache.bin === undefined ? 0 : cache.bin.takeNewest()) ||
    allocator.allocate(${codec.size}, ${codec.align}, ${self})`;
  const slot = nextSlot();
  // The `+` tells V8 which way the constructor's tests go, and it then makes the box in one step.
  const parts = codec.selfContained
    ? `cache, a, +${code.constant(currentGeneration)}()`
    : emitNewCell(code, codec, self);
  code.line(`
    var cache = allocator?.["~caches"]?.[${slot}];
    if (
      cache === undefined || cache.codec !== ${self} || cache.allocator !== allocator ||
      cache.heap.current === undefined
    ) {
      if (allocator?.target !== ${quote(target)}) break fit;
      cache = ${code.constant(makeCache)}(allocator, ${self}, ${slot});
    }`);
  const block = { layout: self, allocate, heap: "cache.heap" };
  return code.compile(`(v, allocator) => {
    const call = ${quote(NEW.call)};
    ${emitCreate(code, codec, block, `new ${code.constant(Box)}(${parts})`)}
    return ${code.constant(generally)}(v, allocator);
  }`);
}
