// A box in a field of an element is borrowed without a `Cell`, which it gets only when something
// other than its `value` is used. With a cell for each, a loop takes 10 times as long.

import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import type { Lease } from "../codec/place.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { ElementsView } from "../views/slice_view.ts";
import { Code } from "./code.ts";
import type { Epoch } from "./guard.ts";
import { standInFor } from "./light_box.ts";
import { emitView, emitViewerCall } from "./record_view.ts";
import { sliceMembers } from "./slice_view.ts";
import { accessByLease, viewClass, withMembers } from "./view_class.ts";

/** The lease of what a pointer owns. It ends when the pointer changes, whoever changes it. */
abstract class PointeeLease implements Lease {
  /** The epoch of the pointer's cell in which the box was borrowed. */
  declare readonly epoch: Epoch;
  declare readonly slot: number;
  /** The low 32 bits of the pointer's words. A box of a sized type has no length. */
  declare readonly address: number;
  declare readonly length: number | undefined;
  declare readonly pointer: Codec;
  declare readonly view: MemoryView;
  declare elementGuard: Epoch;
  declare child: Cell | undefined;

  reopen(): MemoryView {
    const { view, elementGuard } = this.cell;
    this.elementGuard = elementGuard;
    return view;
  }

  get heap(): Region {
    return this.epoch.cell.heap;
  }

  private get isOverwritten(): boolean {
    const { epoch: { cell: { view } }, slot, length } = this;
    return view.getUint32(slot, true) !== this.address ||
      (length !== undefined && view.getUint32(slot + this.pointer.align, true) !== length);
  }

  get cell(): Cell {
    const { epoch: { cell: parent, since }, slot, pointer, child } = this;
    if (child?.endedBy !== undefined) return child;
    const endedBy = parent.endedBy ?? parent.links?.moves?.releasedBy(slot, since) ??
      (this.isOverwritten ? "a write from outside" : undefined);
    if (endedBy === undefined) return this.child ??= parent.child(slot, pointer);
    const [type, { allocator, heap }] = [pointer.type.children[0], parent];
    const codec = type.sized ? type.codec(allocator.target) : type.concrete(allocator.target, 0);
    this.child = Cell.lending({ allocator, heap, memory: heap, address: 0, codec });
    this.child.end(endedBy);
    return this.child;
  }

  open(): Region {
    this.view;
    return this.heap;
  }
}

type Class = { readonly prototype: object };

/** As `emitView`, for a `t.box`. */
export function emitBorrowedBox(code: Code, at: number, pointer: Codec, Box: Class) {
  const [pointee] = pointer.type.recipe.children!;
  if (!pointee.sized && pointee.recipe.form !== "slice") return undefined;
  if (!classes.has(pointer)) {
    classes.set(pointer, [borrowedBoxClass(pointer, pointee, Box), leaseClass(pointer, pointee)]);
  }
  const [Borrowed, Lease] = classes.get(pointer)!.map((Class) => code.constant(Class));
  const length = pointee.sized ? "" : `, d.getUint32(a + ${at + pointer.align}, true)`;
  return `((guard = guard.pointees) && (v = d.getUint32(a + ${at}, true))
    ? new ${Borrowed}(new ${Lease}(guard, a + ${at}, v${length}))
    : ${emitViewerCall(code, pointer, at)})`;
}

const classes = new WeakMap<Codec, Class[]>();

function leaseClass(pointer: Codec, { sized }: Descriptor): Class {
  const hasLength = `&& d.getUint32(slot + ${pointer.align}, true) === this.length`;
  const Lease = new Code().compile<Class>(`class {
    constructor(epoch, slot, address, length) {
      this.epoch = this.elementGuard = epoch;
      this.slot = slot;
      this.address = address;
      ${sized ? "" : "this.length = length;"}
    }
    get view() {
      const m = this.elementGuard.memory, d = m.lastView, slot = this.slot;
      return m.probe[0] !== undefined && d.getUint32(slot, true) === this.address
        ${sized ? "" : hasLength} ? d : this.reopen();
    }
  }`);
  Object.setPrototypeOf(Object.assign(Lease.prototype, { pointer }), PointeeLease.prototype);
  return Lease;
}

function borrowedBoxClass(pointer: Codec, pointee: Descriptor, Box: Class): Class {
  const Borrowed = new Code().compile<Class>(`class {
    "~owner";
    constructor(lease) { this["~owner"] = lease; }
    get "~cell"() { return this["~owner"].cell; }
    set "~cell"(value) { Object.defineProperty(this, "~cell", { value, writable: true }); }
  }`);
  const defineValue = (get: () => unknown) =>
    Object.defineProperty(Borrowed.prototype, "value", {
      get,
      set(value) {
        Reflect.set(Box.prototype, "value", value, this);
      },
      configurable: true,
    });
  // Not before it is used: the pointee's type may hold this pointer again.
  defineValue(function (this: { value: unknown }) {
    defineValue(generateValue(pointer, pointee, Box));
    return this.value;
  });
  standInFor(Box, Borrowed);
  return Borrowed;
}

function generateValue(pointer: Codec, pointee: Descriptor, Box: Class): () => unknown {
  const code = new Code();
  const target = pointer.align === 4 ? "wasm32" : "native64";
  const view = pointee.sized
    ? emitView(code, pointee.codec(target), 0, false)
    : `new ${code.constant(sliceClass(pointee.children[0].codec(target)))}(lease)`;
  // A word of more than 32 bits takes the general path.
  const highHalves = pointer.align === 4 ? [] : pointee.sized ? [4] : [4, 12];
  const isLow = highHalves.map((at) => `&& !d.getUint32(lease.slot + ${at}, true)`).join(" ");
  const locate = pointee.sized ? "const d = lease.view, a = lease.address;" : "";
  return code.compile(`function () {
    let v, lease = this["~owner"];
    const m = lease.epoch.memory, d = m.lastView;
    if (m.probe[0] !== undefined ${isLow}) { ${locate} return ${view}; }
    return ${code.constant((box: object) => Reflect.get(Box.prototype, "value", box))}(this);
  }`);
}

/** The view of a boxed slice. Its lease knows all that it needs. */
function sliceClass(element: Codec): Class {
  const lease = "this.#lease";
  const run = {
    lease,
    address: `${lease}.address`,
    length: `${lease}.length`,
    elementGuard: `${lease}.elementGuard`,
  };
  const place = `{ lease: ${lease}, codec: ${lease}.cell.codec, address: ${lease}.cell.address }`;
  const members = sliceMembers(ElementsView, element, run, (code) => accessByLease(code, lease));
  return withMembers(viewClass(ElementsView, ["lease"], () => place), members);
}
