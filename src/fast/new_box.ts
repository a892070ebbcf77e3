// `Box.new` as one generated function for each type, with its sizes written in, which takes a
// block straight from the allocator's free list. Dropping and making a box is 2.4 times as
// fast as through `makeCell`.

import { checkAllocator } from "../box/make.ts";
import type { Codec, Viewer } from "../codec/codec.ts";
import { type Descriptor, descriptorOf, type NewBox } from "../codec/descriptor.ts";
import type { Type } from "../codec/type.ts";
import { viewerOf } from "../engine/read.ts";
import type { Allocator } from "../memory/allocator.ts";
import { type Cell, currentGeneration } from "../ownership/cell.ts";
import { UNKNOWN } from "./chain.ts";
import { Code, isGenerated, quote } from "./code.ts";
import { LightBox, NewCache, standInFor } from "./light_box.ts";
import { emitView } from "./record_view.ts";
import { emitCreate, emitNewCell } from "./write.ts";

const CALL = "Box.new()";
const CACHE_SLOTS = 32;

interface BoxClass<B> {
  new (cell: Cell): B;
  readonly prototype: object;
}

let slotsGiven = 0;

/** Boxes an ordinary value, or does nothing and returns undefined. */
export function fastNew<B>(Box: BoxClass<B>, type: Type, value: unknown, allocator: Allocator) {
  const newBox = (type as Descriptor)?.newBox ?? firstNew(Box, type, allocator);
  return newBox(value, allocator) as B | undefined;
}

/** The function serves only the target of its first call. */
function firstNew<B>(Box: BoxClass<B>, given: Type, allocator: Allocator): NewBox {
  const type = descriptorOf(given, CALL);
  const { target } = checkAllocator(CALL, allocator);
  const codec = type.sized ? type.codec(target) : undefined;
  if (codec === undefined || codec.size === 0 || !isGenerated(codec)) {
    return type.newBox = () => undefined;
  }
  standInFor(Box, LightBox);
  const code = new Code();
  const self = code.constant(codec);
  // Types share slots. One that loses its slot only needs another cache.
  const slot = slotsGiven++ % CACHE_SLOTS;
  const [Cache, viewer] = [code.constant(NewCache), code.constant(lightViewer(codec))];
  code.line(`
    var cache = allocator?.["~caches"]?.[${slot}];
    if (
      cache === undefined || cache.codec !== ${self} || cache.allocator !== allocator ||
      cache.heap.current === undefined
    ) {
      if (allocator?.target !== ${quote(target)}) break fit;
      cache = new ${Cache}(allocator, ${self}, ${viewer}, ${slot});
    }`);
  const allocate = `(cache.bin === undefined ? 0 : cache.bin.takeNewest()) ||
    allocator.allocate(${codec.size}, ${codec.align}, ${self})`;
  const box = codec.selfContained
    ? `new ${code.constant(LightBox)}(cache, a, ${code.constant(currentGeneration)}())`
    : `new ${code.constant(Box)}(${emitNewCell(code, codec, self)})`;
  return type.newBox = code.compile<NewBox>(`(v, allocator) => {
    const call = ${quote(CALL)};
    ${emitCreate(code, codec, { layout: self, allocate, heap: "cache.heap" }, box)}
  }`);
}

/** A struct's usual viewer chooses a class for each lease, and V8 does not inline that. */
function lightViewer(codec: Codec): Viewer {
  if (!codec.selfContained || codec.kind.fields === undefined) return viewerOf(codec);
  const code = new Code();
  return code.compile(`(lease, a) => ${emitView(code, codec, 0, UNKNOWN)}`);
}
