import { regionOf } from "../../memory/memory.ts";
import { Cell } from "../cell.ts";
import type { Codec, Create, Fill, Read, Store } from "../codec.ts";
import { emitAllocation, type OwnBlock } from "./allocation.ts";
import { Code, isGenerated } from "./code.ts";

export function generateRead(codec: Codec): Read | undefined {
  if (!isGenerated(codec)) return undefined;
  const code = new Code();
  const value = codec.kind.emitRead!(code, 0);
  const parameters = codec.plain ? "m, a" : "m, a, home";
  return code.compile(`(${parameters}) => { const d = m.view; return ${value}; }`);
}

export function generateStore(codec: Codec): Store | undefined {
  if (!codec.plain || !isGenerated(codec)) return undefined;
  const code = new Code();
  const body = code.fitting(codec, "v", (stores) => `const d = g.view; ${stores} return true;`);
  return code.compile(`(g, a, v) => { ${body} return false; }`);
}

export function generateFill(codec: Codec): Fill | undefined {
  if (!codec.selfContained || !isGenerated(codec)) return undefined;
  const code = new Code();
  const body = code.fitting(
    codec,
    "v",
    (stores) => `let d; ${emitAllocation(code)} ${stores} return true;`,
  );
  return code.compile(`(allocator, home, a, v) => { ${body} return false; }`);
}

export function generateCreate(codec: Codec): Create | undefined {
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
