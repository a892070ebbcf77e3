// Assignment over a value that owns something, as generated code. For a string it is 6 times as fast
// as a `Draft`.

import { steadyBytes } from "../codec/buffers.ts";
import type { Codec, Exchange } from "../codec/codec.ts";
import { allocateBlock, freeAfter, type Lease } from "../codec/place.ts";
import { Scratch } from "../engine/scratch.ts";
import { copyBytes } from "../memory/memory.ts";
import { type Cell, cellBehind, checkWritable } from "../ownership/cell.ts";
import { dropNow } from "../ownership/drop.ts";
import type { PointerKind } from "../types/shared/pointer.ts";
import { Code, isGenerated } from "./code.ts";
import { typedBytes } from "./typed_arrays.ts";
import { emitAllocation, storerOf } from "./write.ts";

export const ASSIGNMENT = "an assignment";

/** The short cut for an assignment: it writes an ordinary value and drops the old one, or does nothing. */
export function assignerOf(codec: Codec): Exchange {
  return codec.exchange ??= codec.plain
    ? storerOf(codec)
    : generateExchange(codec) ?? exchangeTypedArray(codec);
}

/** The cell, unless its value is pinned or lies away from its blocks. */
function ordinaryCell(lease: Lease, codec: Codec): Cell | undefined {
  checkWritable(lease, codec);
  const cell = cellBehind(lease);
  return cell.memory === cell.heap && !cell.links?.pinned ? cell : undefined;
}

/** Where an old value waits. It is taken out while in use, since an allocator may assign too. */
let spare: Scratch | undefined;

function setAside({ heap }: Cell, { size }: Codec, address: number): Scratch {
  const old = spare ?? new Scratch();
  spare = undefined;
  old.end = 0;
  copyBytes(heap, address, old.memory, old.reserve(size), size);
  return old;
}

function dropOld(cell: Cell, codec: Codec, address: number, old: Scratch): true {
  cell.endChildren(address, codec.size, ASSIGNMENT);
  dropNow(cell, codec, old.memory, 0);
  spare = old;
  return true;
}

function generateExchange(codec: Codec): Exchange | undefined {
  if (!isGenerated(codec)) return undefined;
  const code = new Code();
  const self = code.constant(codec);
  const cell = code.local(`${code.constant(ordinaryCell)}(lease, ${self})`);
  code.require(`${cell} !== undefined`);
  code.line(`var { allocator, heap } = ${cell};`);
  const body = code.fitting(codec, "v", (stores) => {
    // The general path sees to it that no handle is moved into itself.
    for (const moved of code.moves.splice(0)) code.require(`${moved} === undefined`);
    return `let d;
      ${emitAllocation(code, undefined, `${code.constant(checkWritable)}(lease, ${self});`)}
      const old = ${code.constant(setAside)}(${cell}, ${self}, a);
      ${stores}
      return ${code.constant(dropOld)}(${cell}, ${self}, a, old);`;
  });
  return code.compile(`(lease, a, v) => { ${body} return false; }`);
}

/** Gives a `t.vec` or a boxed slice a typed array of its elements, twice as fast as a `Draft`. */
function exchangeTypedArray(codec: Codec): Exchange {
  const pointer = codec.kind as PointerKind;
  const slice = pointer.form?.pointee;
  if (slice?.recipe.form !== "slice") return () => false;
  return (lease, at, value) => {
    const given = typedBytes(slice.children[0], value);
    const cell = given && ordinaryCell(lease, codec);
    if (given === undefined || cell === undefined) return false;
    const bytes = steadyBytes(given, cell.allocator);
    const elements = slice.concrete(cell.allocator.target, (value as Uint8Array).length);
    const address = allocateBlock(cell.allocator, elements, elements);
    try {
      checkWritable(lease, codec);
      cell.heap.bytes(address, elements.size).set(bytes);
    } catch (error) {
      throw freeAfter(error, cell, [{ address, layout: elements }]);
    }
    const old = setAside(cell, codec, at);
    pointer.point(cell.heap, at, address, elements);
    return dropOld(cell, codec, at, old);
  };
}
