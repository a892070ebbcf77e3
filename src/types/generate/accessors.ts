import { regionOf } from "../../memory/memory.ts";
import { Cell, freeBlock } from "../cell.ts";
import type { Codec, Create, Read, Store } from "../codec.ts";
import { Code, isGenerated } from "./code.ts";

export function generateRead(codec: Codec): Read | undefined {
  if (!codec.plain || !isGenerated(codec)) return undefined;
  const code = new Code();
  return code.compile(`(m, a) => { const d = m.view; return ${codec.kind.emitRead!(code, 0)}; }`);
}

export function generateStore(codec: Codec): Store | undefined {
  if (!codec.plain || !isGenerated(codec)) return undefined;
  const code = new Code();
  const body = code.fitting(codec, "v", (stores) => `const d = g.view; ${stores} return true;`);
  return code.compile(`(g, a, v) => { ${body} return false; }`);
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
    // The allocator is user code, and may have consumed a handle since it was checked.
    const lost = moves.map((cell) => `${cell} !== undefined && !${cell}.isClaimable`);
    return `
      const a = block.size === 0 ? block.align : allocator.allocate(block.size, block.align, ${self});
      const home = ${code.constant(regionOf)}(allocator);
      if (${lost.join(" || ") || "false"}) {
        ${code.constant(freeBlock)}({ allocator, home }, a, block);
        break fit;
      }
      const d = home.view;
      ${stores}
      ${moves.map((cell) => `if (${cell} !== undefined) ${cell}.end(call);`).join("\n")}
      return new ${code.constant(Cell)}(allocator, home, ${self}, a, block, home);`;
  });
  return code.compile(`(v, allocator, block, call) => { ${body} }`);
}
