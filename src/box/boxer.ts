import type { Allocator } from "../memory/allocator.ts";
import { MOULDS } from "../memory/mould_slots.ts";
import { type Cell, currentGeneration } from "../types/cell.ts";
import type { Boxer, Descriptor } from "../types/descriptor.ts";
import { emitCreate, emitNewCell } from "../types/generate/accessors.ts";
import { Code, isGenerated, quote } from "../types/generate/code.ts";
import { checkAllocator, makeCell, type Making } from "./make.ts";
import { makeMould, type Mould, nextSlot } from "./mould.ts";

export type BoxClass = new (owner: Cell | Mould, address?: number, generation?: number) => unknown;

const NEW: Making = { call: "Box.new()" };

/**
 * The whole of `Box.new` for one type, as one function with its sizes written in. It is made for the
 * target of the first call, and passes whatever else it gets to `makeCell`.
 */
export function makeBoxer(Box: BoxClass, type: Descriptor, first: Allocator): Boxer {
  const generally: Boxer = (value, allocator) => new Box(makeCell(type, value, allocator, NEW));
  const { target } = checkAllocator(NEW.call, first);
  const codec = type.sized ? type.codec(target) : undefined;
  if (codec === undefined || codec.size === 0 || !isGenerated(codec)) return generally;
  const code = new Code();
  const self = code.constant(codec);
  const allocate =
    `mould.bin?.takeNewest() || allocator.allocate(${codec.size}, ${codec.align}, ${self})`;
  const slot = nextSlot();
  const parts = codec.plain
    ? `mould, a, ${code.constant(currentGeneration)}()`
    : emitNewCell(code, codec, self);
  code.line(`
    var mould = allocator?.[${code.constant(MOULDS)}]?.[${slot}];
    if (
      mould === undefined || mould.codec !== ${self} || mould.allocator !== allocator ||
      mould.home.current === undefined
    ) {
      if (allocator?.target !== ${quote(target)}) break fit;
      mould = ${code.constant(makeMould)}(allocator, ${self}, ${slot});
    }`);
  const block = { layout: self, allocate, home: "mould.home" };
  return code.compile(`(v, allocator) => {
    const call = ${quote(NEW.call)};
    ${emitCreate(code, codec, block, `new ${code.constant(Box)}(${parts})`)}
    return ${code.constant(generally)}(v, allocator);
  }`);
}
