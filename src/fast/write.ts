// Writing a value as generated code. Each function does the whole job or nothing, and its caller then
// turns to a `Draft`, which explains a bad value. Making an `EvolveBox` and evolving it twice is 3 times
// as fast with `creatorOf`, and a push of a small struct 38 times as fast as through a `Draft`.

import type { Codec, Create, Store } from "../codec/codec.ts";
import { isRecord } from "../codec/messages.ts";
import { freeAfter, VIEW_KEY } from "../codec/place.ts";
import { regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { scalarOf } from "../types/shared/scalar.ts";
import { Code, isGenerated } from "./code.ts";
import { storeTypedArray } from "./typed_arrays.ts";

/** Writes a self-contained value over bytes that own nothing. */
export function storerOf(codec: Codec): Store {
  return codec.store ??= generateStore(codec) ?? codec.kind.store ?? storeTypedArray(codec) ??
    storeScalars(codec);
}

/** Puts a value in a new block. */
export function creatorOf(codec: Codec): (...args: Parameters<Create>) => Cell | undefined {
  return (codec.create ??= generateCreate(codec) ?? (() => undefined)) as () => Cell | undefined;
}

/** Where no code may be generated, this pushes a struct of scalars 1.7 times as fast as a `Draft`. */
function storeScalars({ kind: { fields } }: Codec): Store {
  if (!fields?.codecs.every(({ kind }) => kind.store !== undefined)) return () => false;
  const { names, codecs, offsets, count } = fields;
  const scalars = codecs.map((codec) => scalarOf(codec)!);
  return (into, at, record) => {
    if (!isRecord(record) || VIEW_KEY in record) return false;
    const values = new Array(count);
    for (let index = 0; index < count; index++) {
      const value = values[index] = record[names[index]], actual: string = typeof value;
      // Only the general path tells a unit from a missing field.
      if (value === undefined || actual !== scalars[index].type) return false;
      if (!scalars[index].fits(value)) return false;
    }
    const { view } = into;
    scalars.forEach(({ set }, index) => set(view, at + offsets[index], values[index]));
    return true;
  };
}

function generateStore(codec: Codec): Store | undefined {
  if (!codec.selfContained || !isGenerated(codec)) return undefined;
  const code = new Code();
  if (!codec.plain) code.require("allocator !== undefined");
  const finish = (stores: string) => `let d; ${emitAllocation(code)} ${stores} return true;`;
  const body = code.fitting(codec, "v", finish);
  return code.compile(`(heap, a, v, allocator) => { ${body} return false; }`);
}

function generateCreate(codec: Codec): Create | undefined {
  if (!isGenerated(codec)) return undefined;
  const code = new Code();
  const self = code.constant(codec);
  const allocate =
    `block.size === 0 ? block.align : allocator.allocate(block.size, block.align, ${self})`;
  const cell = emitNewCell(code, codec, "block");
  const heap = `${code.constant(regionOf)}(allocator)`;
  const body = emitCreate(code, codec, { layout: "block", heap, allocate }, cell);
  return code.compile(`(v, allocator, block, call) => { ${body} }`);
}

export function emitNewCell(code: Code, codec: Codec, layout: string): string {
  return `new ${code.constant(Cell)}(allocator, heap, ${code.constant(codec)}, a, ${layout}, heap)`;
}

/** Statements that put `v` in a new block of `allocator` and return `result`, or fall through. */
export function emitCreate(code: Code, codec: Codec, block: OwnBlock, result: string): string {
  return code.fitting(codec, "v", (stores) => {
    const { moves } = code;
    for (const [index, cell] of moves.entries()) {
      const others = moves.slice(0, index).map((other) => `${cell} !== ${other}`);
      if (index > 0) code.require(`${cell} === undefined || ${others.join(" && ")}`);
    }
    return `
      const heap = ${block.heap};
      let a, d;
      ${emitAllocation(code, block)}
      ${stores}
      ${moves.map((cell) => `if (${cell} !== undefined) ${cell}.end(call);`).join("\n")}
      return ${result};`;
  });
}

/** Expressions for the layout and the region of a value's own block, and for allocating it. */
export interface OwnBlock {
  readonly layout: string;
  readonly heap: string;
  readonly allocate: string;
}

/**
 * Statements that follow the checks: they allocate the value's inner blocks from `allocator`, then its
 * own block if it is to have one, and set `d` to the view of `heap`. `check` follows the allocator's last
 * call. If they throw, nothing is left allocated.
 */
export function emitAllocation(code: Code, own?: OwnBlock, check = ""): string {
  const { blocks, moves } = code;
  // Written out, so that this call learns only the allocators of this type.
  const allocate = (codec: string) =>
    `${codec}.size === 0 ? ${codec}.align : allocator.allocate(${codec}.size, ${codec}.align, ${codec})`;
  const steps = [
    ...blocks.map(({ codec, address }) =>
      `if (${codec} !== undefined) ${address} = ${allocate(codec)};`
    ),
    own ? `a = ${own.allocate};` : "",
    // The allocator is user code, and may have reset the arena or consumed a handle.
    "d = heap.view;",
    check,
    ...moves.map((cell) => `if (${cell} !== undefined) ${cell}.claim(call);`),
  ].join("\n");
  if (blocks.length + moves.length === 0) return steps;
  const made = blocks.map(({ codec, address }) => `{ layout: ${codec}, address: ${address} }`);
  if (own) made.push(`{ layout: ${own.layout}, address: a }`);
  return `try { ${steps} } catch (error) {
    throw ${code.constant(freeAfter)}(error, { allocator, heap }, [${made.join()}]);
  }`;
}
