import type { Codec } from "../../codec/codec.ts";
import { Code, isGenerated, mayGenerate } from "../../fast/code.ts";
import type { Cell } from "../../ownership/cell.ts";
import type { ElementsKind } from "../../types/shared/elements.ts";
import { sharedSubclass } from "../../views/slices/shared_subclass.ts";
import { subclass } from "../../views/slices/specialize.ts";
import { refuseSurplus } from "../../views/slices/surplus.ts";
import { refuseBrackets } from "../../views/unknown_keys.ts";

/** Makes a `Base` from a cell, of a subclass for its element type that has its own `push`. */
export function vecSpecializer<V>(Base: new (cell: Cell) => V): (cell: Cell) => V {
  refuseBrackets(Base);
  const classes = new WeakMap<Codec, typeof Base>();
  return (cell) => {
    const { element } = cell.codec.kind as ElementsKind;
    let Special = classes.get(element);
    if (Special === undefined) {
      classes.set(
        element,
        Special = (mayGenerate() ? generate : share)<typeof Base>(Base, element),
      );
    }
    return new Special(cell);
  };
}

function share<C>(Base: { readonly name: string }, element: Codec): C {
  return sharedSubclass(Base, element, (vec: { "~list": { lease: Cell; length: number } }) => {
    const { lease, length } = vec["~list"];
    return { lease, address: lease.address, length };
  });
}

function generate<C>(Base: { readonly name: string }, element: Codec): C {
  const code = new Code();
  const list = 'this["~list"]';
  const run = {
    lease: `${list}.lease`,
    address: `${list}.lease.address`,
    length: `${list}.length`,
    low: false,
  };
  return subclass(
    code,
    Base,
    element,
    run,
    `push(v) {
      if (arguments.length > 1) ${code.constant(refuseSurplus)}("push()");
      ${emitPush(code, element)}
      super.push(v);
    }`,
  );
}

/** The list is read only after the checks, whose getters may have changed it. */
function emitPush(code: Code, element: Codec): string {
  if (!element.plain || !isGenerated(element)) return "";
  return code.fitting(element, "v", (stores) => `
    const list = this["~list"], cell = list.lease, n = list.length;
    if (n === list.capacity || cell.links?.lockedBy !== undefined) break fit;
    const d = cell.view, a = cell.address + n * ${element.size};
    ${stores}
    list.length = n + 1;
    return;`);
}
