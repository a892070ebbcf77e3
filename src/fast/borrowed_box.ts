// A box in a field of an element is borrowed without a `Cell`, which it gets only when something
// other than its `value` is used. With a cell for each, a loop takes 10 times as long.

import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { type Lease, VIEW_KEY, VIEW_MARK } from "../codec/place.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { ElementsView } from "../views/slice_view.ts";
import { Code, quote } from "./code.ts";
import type { Epoch } from "./guard.ts";
import { standInFor } from "./light_box.ts";
import { type EmitMembers, Members } from "./members.ts";
import { emitView, emitViewerCall } from "./record_view.ts";
import { sliceMembers } from "./slice_view.ts";
import { accessByLease, viewClass } from "./view_class.ts";

/** The lease of what a pointer owns. It ends when the pointer changes, whoever changes it. */
abstract class PointeeLease implements Lease {
  /** At first, the epoch of the pointer's cell in which the box was borrowed. */
  declare elementGuard: Epoch;
  declare private borrowedIn: Epoch | undefined;
  declare readonly slot: number;
  /** The low 32 bits of the pointer's words, until it is reopened. A sized type has no length. */
  declare address: number;
  declare readonly length: number | undefined;
  declare readonly pointer: Codec;
  declare readonly view: MemoryView;
  declare private child: Cell | undefined;

  reopen(): MemoryView {
    const { view, elementGuard, address } = this.cell;
    this.borrowedIn = this.epoch;
    this.elementGuard = elementGuard;
    this.address = address;
    return view;
  }

  private get epoch(): Epoch {
    return this.borrowedIn ?? this.elementGuard;
  }

  get heap(): Region {
    return this.epoch.cell.heap;
  }

  private get isOverwritten(): boolean {
    const { epoch: { cell: { view } }, slot, length } = this;
    return view.getUint32(slot, true) !== this.address >>> 0 ||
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
  const Lease = new Code().compile<Class>(`class {
    constructor(epoch, slot, address, length) {
      this.elementGuard = epoch;
      this.slot = slot;
      this.address = address;
      ${sized ? "" : "this.length = length;"}
    }
  }`);
  const has = (at: number, word: string) => `d.getUint32(slot + ${at}, true) === ${word}`;
  const isSame = [
    has(0, "this.address"),
    ...pointer.align === 8 ? [has(4, "0")] : [],
    ...sized ? [] : [has(pointer.align, "this.length")],
  ].join(" && ");
  new Members(Lease.prototype, (code, members) =>
    `{
    get view() {
      const m = this.elementGuard.memory, d = m.lastView, slot = this.slot;
      if (${members.emitIsReadable(code)} && ${isSame}) return d;
      return ${members.emitSlow(code, "return this.reopen();")}(this);
    },
  }`);
  Object.setPrototypeOf(Object.assign(Lease.prototype, { pointer }), PointeeLease.prototype);
  return Lease;
}

function borrowedBoxClass(pointer: Codec, pointee: Descriptor, Box: Class): Class {
  const code = new Code();
  const Borrowed = code.compile<Class>(`class {
    ${quote(VIEW_KEY)} = ${code.constant(VIEW_MARK)};
    "~owner";
    constructor(lease) { this["~owner"] = lease; }
    get "~cell"() { return this["~owner"].cell; }
    set "~cell"(value) { Object.defineProperty(this, "~cell", { value, writable: true }); }
  }`);
  Object.defineProperty(Borrowed.prototype, "value", {
    // Not before it is used: the pointee's type may hold this pointer again.
    get() {
      define();
      return this.value;
    },
    set(value) {
      Reflect.set(Box.prototype, "value", value, this);
    },
    configurable: true,
  });
  const define = () => new Members(Borrowed.prototype, valueMembers(pointer, pointee, Box));
  standInFor(Box, Borrowed);
  return Borrowed;
}

function valueMembers(pointer: Codec, pointee: Descriptor, Box: Class): EmitMembers {
  const target = pointer.align === 4 ? "wasm32" : "native64";
  const Slice = pointee.sized ? undefined : sliceClass(pointee.children[0].codec(target));
  // A length of more than 32 bits takes the general path.
  const isShort = Slice && pointer.align === 8
    ? "&& !m.lastView.getUint32(lease.slot + 12, true)"
    : "";
  return (code, members) => {
    const general = code.constant(Box.prototype);
    const load = Slice
      ? `return new ${code.constant(Slice)}(lease);`
      : `const d = lease.view, a = lease.address;
         return ${emitView(code, pointee.codec(target), 0, "lease")};`;
    return `{
      get value() {
        let v, lease = this["~owner"], m = lease.elementGuard.memory;
        if (${members.emitIsReadable(code)} ${isShort}) { ${load} }
        return ${members.emitSlow(code, `return Reflect.get(${general}, "value", this);`)}(this);
      },
      set value(v) { Reflect.set(${general}, "value", v, this); },
    }`;
  };
}

/** The view of a boxed slice. Its lease knows all that it needs. */
function sliceClass(element: Codec): Class {
  const lease = "this.#lease";
  const place = `{ lease: ${lease}, codec: ${lease}.cell.codec, address: ${lease}.cell.address }`;
  const members = sliceMembers(ElementsView, element, (code, members) => ({
    access: accessByLease(code, lease),
    alive: `const m = ${lease}.elementGuard.memory;
      if (!(${members.emitIsReadable(code)})) ${members.emitSlow(code, `${lease}.view;`)}(this);`,
    lease,
    address: `${lease}.address`,
    length: `${lease}.length`,
    holds: "both",
    elementGuard: `${lease}.elementGuard`,
  }));
  return viewClass(ElementsView, ["lease"], () => place, members);
}
