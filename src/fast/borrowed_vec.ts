// The borrowed `Vec` of a field, with `length`, `at`, `push` and its iterator generated for one element
// type. A loop over its records is 16 times as fast as through `BorrowedVec` itself.

import { currentCell, type Field } from "../box/vec/field_block.ts";
import type { Codec } from "../codec/codec.ts";
import { emitGetWord, emitSetWord } from "../memory/word.ts";
import { ElementLease } from "../views/leases.ts";
import { type Elements, isTracked, refuseLength } from "../views/slices/run.ts";
import { Code, isGenerated } from "./code.ts";
import type { Holds } from "./guard.ts";
import type { EmitMembers, Members } from "./members.ts";
import { emitView } from "./record_view.ts";
import { iteratorClass } from "./slice_view.ts";
import * as views from "./view_class.ts";

type VecClass = { readonly prototype: Elements & { push?(...values: unknown[]): void } };

/** A subclass of `Base`, for `emitNew`. */
export function borrowedVecClass(Base: VecClass, codec: Field["codec"], holds: Holds) {
  const { element } = codec.kind;
  const makeIterator = () => isTracked(element) ? cursorClass(codec) : iteratorClass(element);
  const emitMembers: EmitMembers = (code, members) => {
    const iterate = `{ return new ${emitLazy(code, makeIterator)}(this); }`;
    return `{
      get "~state"() {
        const lease = ${views.emitLease(code, holds)};
        this.#guard = lease.guard;
        return { lease, address: this.#address, codec: ${code.constant(codec)} };
      },
      iter() ${iterate},
      [Symbol.iterator]() ${iterate},
      ${emitAccessors(code, members, Base, codec)}
    }`;
  };
  // It has no place, since it is a handle and not a view.
  const make = () => views.viewClass(Base, views.fieldsOf(holds), () => "undefined", emitMembers);
  return views.cached(codec, holds, make);
}

/** The elements' classes are made on first use, since an element may hold this field again. */
function emitLazy(code: Code, make: () => unknown): string {
  return `(${code.define("undefined")} ??= ${code.constant(make)}())`;
}

/** Makes the view of the element at `a`, which checks the field's words at each access. */
function checkedViewer(element: Codec): unknown {
  const code = new Code();
  const lease = `new ${code.constant(ElementLease)}(block, a, ${element.size})`;
  const load = views.emitReturn(emitView(code, element, 0, "lease"), lease);
  return code.compile(`(block, a) => { const d = block.cell.view; ${load} }`);
}

function emitAccessors(
  code: Code,
  members: Members,
  Base: VecClass,
  codec: Field["codec"],
): string {
  const { align: word, kind: { element, element: { size, align } } } = codec;
  const base = code.constant(Base.prototype);
  const [start, length, capacity] = [0, 1, 2].map((at) => emitGetWord(`slot + ${at * word}`, word));
  // As `checkedLength`, but it gives -1 and leaves the error to that.
  const lengthAt = code.define(`(m, slot) => {
    if (m.probe[0] === undefined) return -1;
    const d = m.lastView, start = ${start}, length = ${length}, capacity = ${capacity};
    const isSound = length <= capacity && start > 0 && start % ${align} === 0;
    return isSound && start + capacity * ${size} <= m.lastSize ? length : -1;
  }`);
  const locate = `const { memory: m, cell } = this.#guard, slot = this.#address;
    const d = m.lastView, n = m === cell.heap ? ${lengthAt}(m, slot) : -1;`;
  const isDirect = element.plain && size > 0 && isGenerated(element);
  const isIndex = 'typeof i === "number" && i >>> 0 === i';
  const at = isTracked(element)
    ? `const block = this["~block"];
       if (${isIndex} && i < block?.length && block.isIntact) {
         return ${
      emitLazy(code, () => checkedViewer(element))
    }(block, block.cell.address + i * ${size});
       }`
    : isDirect
    ? `${locate}
       if (${isIndex} && i < n) {
         const a = ${start} + i * ${size};
         return ${element.kind.emitRead!(code, 0)};
       }`
    : "";
  const push = (stores: string) =>
    `${locate}
    if (arguments.length > 1 || n < 0 || n === ${capacity} || cell.links?.root.lockedBy) break fit;
    const a = ${start} + n * ${size};
    ${stores}
    ${emitSetWord(`slot + ${word}`, word, "n + 1")}
    return;`;
  return `
    get length() {
      const n = ${lengthAt}(this.#guard.memory, this.#address);
      return n >= 0 ? n : ${
    members.emitSlow(code, `return Reflect.get(${base}, "length", this);`)
  }(this);
    },
    set length(_) { ${code.constant(refuseLength)}(); },
    at(i) { ${at} return ${base}.at.call(this, i); },
    ${
    isDirect
      ? `push(v) { ${code.fitting(element, "v", push)} ${base}.push.apply(this, arguments); },`
      : ""
  }`;
}

/** Points an iterator at the block that its field has now. */
function refresh(cursor: { field: Field }): void {
  const { elementGuard: guard, address: start, codec } = currentCell(cursor.field);
  const fieldGuard = cursor.field.lease.guard;
  Object.assign(cursor, { fieldGuard, guard, start, length: codec.kind.meta });
}

/**
 * An iterator that checks the field's words at each step. The views that it gives stand on the cell
 * alone, since checking those words at each access would be too much code to inline.
 */
function cursorClass({ align: word, kind: { element } }: Field["codec"]): views.ViewClass {
  const code = new Code();
  const advance = code.define(`(it) => {
    if (it.index < 0) return -1;
    const m = it.fieldGuard.memory, d = m.lastView, slot = it.field.address;
    const isAsSeen = m.probe[0] !== undefined && it.guard.memory.probe[0] !== undefined &&
      ${emitGetWord("slot", word)} === it.start && ${
    emitGetWord(`slot + ${word}`, word)
  } === it.length;
    if (!isAsSeen) ${code.constant(refresh)}(it);
    return it.index < it.length ? it.start + it.index++ * ${element.size} : it.index = -1;
  }`);
  const lease = `${code.constant(ElementLease.behind)}(guard, a)`;
  const load = views.emitReturn(emitView(code, element, 0, "guard"), lease);
  // V8 allocates a `value` that is either a view or undefined, so a struct's is made on request.
  const lazy = code.define(`{
    get value() { const { a, guard } = this; if (${
    views.emitExpected(code, "a >= 0")
  }) { ${load} } },
  }`);
  const read = code.define(`(a, guard) => { const d = guard.memory.view; ${load} }`);
  const step = element.kind.fields === undefined
    ? `return { value: a < 0 ? undefined : ${read}(a, this.guard), done: a < 0 };`
    : `const step = Object.create(${lazy});
       step.done = a < 0, step.a = a, step.guard = this.guard;
       return step;`;
  const Views = code.compile<views.ViewClass>(`class {
    constructor(vec) { this.field = vec["~state"]; this.index = 0; ${
    code.constant(refresh)
  }(this); }
    next() { const a = ${advance}(this); ${step} }
  }`);
  Object.setPrototypeOf(Views.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  return Views;
}
