import { Code, isGenerated } from "../codec/code.ts";
import type { Codec, Create, Fill, Store } from "../codec/codec.ts";
import { regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { emitAllocation, type OwnBlock } from "./emit_allocation.ts";

// Short cuts past the general path, generated for each type on first use. One that writes does the
// whole job or nothing, and its caller then turns to a `Draft`, which explains a bad value.

/** Writes plain data. */
export function storerOf(codec: Codec): Store {
  return codec.store ??= generateStore(codec) ?? codec.kind.store ?? (() => false);
}

/** Writes a self-contained value where no value lies. */
export function fillerOf(codec: Codec): Fill {
  return codec.fill ??= generateFill(codec) ?? fillPlain(codec);
}

/** Puts a value in a new block. */
export function creatorOf(codec: Codec): (...args: Parameters<Create>) => Cell | undefined {
  return (codec.create ??= generateCreate(codec) ?? (() => undefined)) as () => Cell | undefined;
}

function fillPlain(codec: Codec): Fill {
  const store = storerOf(codec);
  return (_allocator, home, at, value) => store(home, at, value);
}

function generateStore(codec: Codec): Store | undefined {
  if (!codec.plain || !isGenerated(codec)) return undefined;
  const code = new Code();
  const body = code.fitting(codec, "v", (stores) => `const d = lease.view; ${stores} return true;`);
  return code.compile(`(lease, a, v) => { ${body} return false; }`);
}

function generateFill(codec: Codec): Fill | undefined {
  if (!codec.selfContained || !isGenerated(codec)) return undefined;
  const code = new Code();
  const body = code.fitting(
    codec,
    "v",
    (stores) => `let d; ${emitAllocation(code)} ${stores} return true;`,
  );
  return code.compile(`(allocator, home, a, v) => { ${body} return false; }`);
}

function generateCreate(codec: Codec): Create | undefined {
  if (!isGenerated(codec)) return undefined;
  const code = new Code();
  const self = code.constant(codec);
  const allocate =
    `block.size === 0 ? block.align : allocator.allocate(block.size, block.align, ${self})`;
  const cell = emitNewCell(code, codec, "block");
  const home = `${code.constant(regionOf)}(allocator)`;
  const body = emitCreate(code, codec, { layout: "block", home, allocate }, cell);
  return code.compile(`(v, allocator, block, call) => { ${body} }`);
}

export function emitNewCell(code: Code, codec: Codec, layout: string): string {
  return `new ${code.constant(Cell)}(allocator, home, ${code.constant(codec)}, a, ${layout}, home)`;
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
      const home = ${block.home};
      let a, d;
      ${emitAllocation(code, block)}
      ${stores}
      ${moves.map((cell) => `if (${cell} !== undefined) ${cell}.end(call);`).join("\n")}
      return ${result};`;
  });
}
