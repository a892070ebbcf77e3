// A `Vec` and an `EvolveSlice` get a subclass for each element type, for the reason and the gain
// that `slice_view.ts` gives. Where no code may be generated, a subclass of closures still lets V8
// inline that type's views, and a loop would take 3 times as long without it.

import type { Codec } from "../codec/codec.ts";
import { viewerOf } from "../engine/read.ts";
import { memoized } from "../memory/memoized.ts";
import type { Cell } from "../ownership/cell.ts";
import { beneath, ElementLease } from "../views/leases.ts";
import {
  type Elements,
  isTracked,
  refuseSurplus,
  type Run,
  type Sequence,
} from "../views/slices/run.ts";
import { refuseBrackets } from "../views/unknown_keys.ts";
import { CELL, EPOCH } from "./chain.ts";
import { Code, isGenerated, mayGenerate } from "./code.ts";
import { Members } from "./members.ts";
import { sliceMembers } from "./slice_view.ts";

type ElementsClass = new (...args: never[]) => Elements;

/** Gives the subclass of `Base` for an element type, which `make` makes once. */
function perElement<C extends ElementsClass>(Base: C, make: (element: Codec) => ElementsClass) {
  return memoized((element: Codec) =>
    Object.defineProperty(make(element), "name", { value: Base.name }) as C
  );
}

export function closureSubclasses<C extends ElementsClass>(
  Base: C,
  runOf: (self: InstanceType<C>) => Omit<Run, "element">,
): (element: Codec) => C {
  return perElement(Base, (element) => {
    const [viewer, { size }, tracked] = [viewerOf(element), element, isTracked(element)];
    class Subclass extends (Base as ElementsClass) {
      override at(index: number): unknown {
        const { lease, address, length } = runOf(this as never);
        if (!(Number.isInteger(index) && index >= 0 && index < length)) return super.at(index);
        lease.view;
        const at = address + index * size;
        return viewer(tracked ? new ElementLease(beneath(lease), at, size) : lease, at);
      }
    }
    Object.defineProperty(Subclass.prototype, "at", { writable: false });
    return Subclass;
  });
}

/** How a handle of elements finds its cell and its length, as code and as a function. */
interface HandleAccess<Self> {
  /** Statements that declare `cell`. */
  readonly locals: string;
  readonly length: string;
  runOf(self: Self): Omit<Run, "element">;
  emitMethods?(code: Code, element: Codec): string;
}

/** Gives the class for a handle to a cell of elements. */
function handleSubclasses<C extends ElementsClass>(Base: C, access: HandleAccess<InstanceType<C>>) {
  const { locals, length, runOf, emitMethods } = access;
  const closures = closureSubclasses(Base, runOf);
  const generated = perElement(Base, (element) => {
    const code = new Code();
    const methods = emitMethods?.(code, element) ?? "";
    const Subclass = code.compile<ElementsClass>(
      `class extends ${code.constant(Base)} {${methods}}`,
    );
    // Through its epoch, which the elements' accessors also load, V8 tests the memory only once.
    const [lease, chain] = isTracked(element) ? ["cell.epoch", EPOCH] : ["cell", CELL];
    const emitMembers = sliceMembers(Base, element, (code, members) => {
      const ask = members.emitSlow(code, "return it.view;");
      const open = members.emitOpen(code, `${lease}.memory`, ask, "cell");
      return { locals, open, address: "cell.address", length, lease, chain };
    });
    new Members(Subclass.prototype, emitMembers);
    return Subclass;
  });
  refuseBrackets(Base);
  return (cell: Cell): C => {
    const { element } = cell.codec.kind as Sequence;
    if (isTracked(element)) cell.startEpochs();
    return (mayGenerate() ? generated : closures)(element);
  };
}

/** For a handle whose length is that of its cell. */
export function fixedSubclasses<C extends ElementsClass>(Base: C): (cell: Cell) => C {
  return handleSubclasses(Base, {
    locals: 'const cell = this["~cell"];',
    length: "cell.codec.kind.meta",
    runOf(self) {
      const lease = (self as Elements as { "~cell"?: Cell })["~cell"]!;
      return { lease, address: lease.address, length: lease.codec.kind.meta! };
    },
  });
}

type VecClass = new (...args: never[]) => Elements & { "~list": Run };

export function vecSubclasses<C extends VecClass>(Base: C): (cell: Cell) => C {
  return handleSubclasses(Base, {
    locals: 'const list = this["~list"], cell = list.lease;',
    length: "list.length",
    runOf: (vec) => vec["~list"],
    emitMethods: emitPush,
  });
}

/** The list is read only after the checks, whose getters may have changed it. */
function emitPush(code: Code, element: Codec): string {
  if (!element.plain || !isGenerated(element)) return "";
  const push = code.fitting(element, "v", (stores) => `
    const list = this["~list"], cell = list.lease, n = list.length;
    if (n === list.capacity || cell.links?.lockedBy !== undefined) break fit;
    const d = cell.view, a = cell.address + n * ${element.size};
    ${stores}
    list.length = n + 1;
    return;`);
  return `push(v) {
    if (arguments.length > 1) ${code.constant(refuseSurplus)}("push()");
    ${push}
    super.push(v);
  }`;
}
