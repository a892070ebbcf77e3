import { regionOf } from "../../memory/memory.ts";
import { Cell } from "../cell.ts";
import type { Codec, Create, Fill, Read, Store } from "../codec.ts";
import { emitAllocation } from "./allocation.ts";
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
  const body = code.fitting(codec, "v", (stores) => {
    const { moves } = code;
    for (const [index, cell] of moves.entries()) {
      const others = moves.slice(0, index).map((other) => `${cell} !== ${other}`);
      if (index > 0) code.require(`${cell} === undefined || ${others.join(" && ")}`);
    }
    const allocate =
      `block.size === 0 ? block.align : allocator.allocate(block.size, block.align, ${self})`;
    return `
      const home = ${code.constant(regionOf)}(allocator);
      let a, d;
      ${emitAllocation(code, { layout: "block", allocate })}
      ${stores}
      ${moves.map((cell) => `if (${cell} !== undefined) ${cell}.end(call);`).join("\n")}
      return new ${code.constant(Cell)}(allocator, home, ${self}, a, block, home);`;
  });
  return code.compile(`(v, allocator, block, call) => { ${body} }`);
}
