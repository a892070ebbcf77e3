// A box in a field of an element is borrowed without a `Cell`, which it gets only when something
// other than its `value` is used. With a cell for each, a loop takes 10 times as long.

import type { Codec } from "../codec/codec.ts";
import { VIEW_KEY, VIEW_MARK } from "../codec/place.ts";
import { PointeeLease } from "../views/pointee_lease.ts";
import { ElementsView } from "../views/slice_view.ts";
import { type Chain, UNKNOWN } from "./chain.ts";
import { Code, quote } from "./code.ts";
import { standInFor } from "./light_box.ts";
import { Members } from "./members.ts";
import { emitBorrow } from "./pointer_words.ts";
import { emitView, emitViewerCall } from "./record_view.ts";
import { sliceMembers } from "./slice_view.ts";
import { viewClass } from "./view_class.ts";

type Class = { readonly prototype: object };

/** As `emitView`, for a `t.box`. */
export function emitBorrowedBox(code: Code, pointer: Codec, at: number, chain: Chain, Box: Class) {
  const [{ sized, recipe }] = pointer.type.children;
  if (!chain.isInElement || !(sized || recipe.form === "slice")) return undefined;
  const [owner, outer] = chain.owner("lease");
  const pointee = owner.pointee(pointer, true);
  if (pointee === UNKNOWN) return undefined;
  const Borrowed = pointee.classFor(pointer, () => borrowedBoxClass(pointer, pointee, Box));
  const refuseNull = code.define(`(lease, a) => ${emitViewerCall(code, pointer, 0, chain)}`);
  const body = `{
    const block = ${emitBorrow(code, pointer, outer)};
    if (!${code.expected("block.address !== 0")}) ${refuseNull}(lease, a);
    return ${code.construct(Borrowed, "block")};
  }`;
  return code.call(["lease", { a: `a + ${at}` }, "d"], body);
}

function borrowedBoxClass(pointer: Codec, chain: Chain, Box: Class): Class {
  const code = new Code();
  const Borrowed = code.compile<Class>(`class {
    ${quote(VIEW_KEY)} = ${code.constant(VIEW_MARK)};
    "~owner";
    constructor(lease, _) { this["~owner"] = lease; }
  }`);
  Members.onFirstUse(["value"], Borrowed.prototype, (code, members) =>
    `{
    get value() {
      const lease = this["~owner"], d = ${chain.emitOpen(code, members, "lease")};
      return ${emitPointee(code, pointer, chain)};
    },
    set value(v) { Reflect.set(${code.constant(Box.prototype)}, "value", v, this); },
  }`);
  Object.defineProperty(Borrowed.prototype, "~cell", {
    get() {
      return this["~owner"].cell;
    },
    // `cloneFrom` has put a new block in the field.
    set() {
      const { outer: lease, slot: address } = this["~owner"] as PointeeLease;
      this["~owner"] = PointeeLease.of({ lease, address, codec: pointer });
    },
  });
  standInFor(Box, Borrowed);
  return Borrowed;
}

function emitPointee(code: Code, pointer: Codec, chain: Chain): string {
  const [pointee] = pointer.type.children;
  const target = pointer.align === 4 ? "wasm32" : "native64";
  if (pointee.sized) {
    const view = emitView(code, pointee.codec(target), 0, chain);
    return code.call(["lease", { a: "lease.address" }, "d"], view);
  }
  const element = pointee.children[0].codec(target);
  return code.construct(chain.classFor(pointer.kind, () => sliceClass(element, chain)), "lease");
}

/** The view of a boxed slice. Its lease knows all that it needs. */
function sliceClass(element: Codec, chain: Chain): Class {
  const lease = "this.#lease";
  const place = `{ lease: ${lease}, codec: ${lease}.cell.codec, address: ${lease}.address }`;
  const members = sliceMembers(ElementsView, element, (code, members) => ({
    open: chain.emitOpen(code, members, lease),
    address: `${lease}.address`,
    length: `${lease}.length`,
    lease,
    chain,
  }));
  return viewClass(ElementsView, ["lease"], () => place, members);
}
