// The borrowed `Vec` of a field, with `push` and the members of a slice generated for one element
// type. A loop over its records is 16 times as fast as through `BorrowedVec` itself.

import type { Field } from "../box/vec/borrowed_vec.ts";
import { emitGetWord, emitSetWord } from "../memory/word.ts";
import { PointeeLease } from "../views/pointee_lease.ts";
import type { Elements } from "../views/slices/run.ts";
import { type Chain, EPOCH } from "./chain.ts";
import { type Code, isGenerated } from "./code.ts";
import type { Members } from "./members.ts";
import { emitBorrow, emitWord } from "./pointer_words.ts";
import { SLICE_KEYS, sliceMembers } from "./slice_view.ts";
import * as views from "./view_class.ts";

type VecClass = { readonly prototype: Elements };
type VecCodec = Field["codec"];

/** A subclass of `Base`. Beside the field's lease and address, it keeps the block's lease. */
export function borrowedVecClass(Base: VecClass, codec: VecCodec, chain: Chain): views.ViewClass {
  const emitState = (code: Code) => {
    const [lease, pointer] = [views.emitLeaseOfView(code, chain), code.constant(codec)];
    const state = `{ lease: ${lease}, address: this.#address, codec: ${pointer} }`;
    return `{ get "~state"() { return ${state}; } }`;
  };
  const emitRun = (code: Code, members: Members) => {
    const d = views.emitOpenView(code, members, chain, "it");
    const renewal = `const d = ${d}, lease = it.#lease, a = it.#address;
      it.#block = ${emitBlock(code, codec, chain)};
      return d;`;
    const blockChain = outerOf(chain)[0].pointee(codec, chain.isInElement);
    const open = blockChain.emitOpenBlock(code, members, members.emitSlow(code, renewal));
    const others = emitPush(code, Base, codec, chain, open);
    const [lease, address, length] = ["", ".address", ".length"].map((it) => `this.#block${it}`);
    return { open, address, length, lease, chain: blockChain, others };
  };
  // It has no place, since it is a handle and not a view.
  const make = () =>
    views.viewClass(Base, [...views.FIELDS, "block"], () => "undefined", emitState, [
      [...SLICE_KEYS, "push"],
      sliceMembers(Base, codec.kind.element, emitRun),
    ]);
  return chain.classFor(codec, make);
}

/** What the block's lease rests on. For an epoch its cell will do, since any move ends the block. */
function outerOf(chain: Chain): [Chain, string] {
  return chain === EPOCH ? chain.owner("lease") : [chain, "lease"];
}

/** The lease of the block of the field at `a`. It throws if the words there describe none. */
export function emitBlock(code: Code, codec: VecCodec, chain: Chain): string {
  const field = `{ lease, address: a, codec: ${code.constant(codec)} }`;
  if (!chain.isInElement) return `${code.constant(PointeeLease.of)}(${field})`;
  const { size, align } = codec.kind.element;
  const [start, n, room] = [0, 1, 2].map((index) => emitWord(code, "a", index, codec));
  const isBlock = code.call(
    [{ start }, "room", "heap"],
    `start > 0 && (start & ${align - 1}) === 0 && start + room * ${size} <= heap.lastSize`,
  );
  const heap = `${chain.emitFirstCell("lease")}.heap`;
  const isSound = code.call(["d", "a", { heap, room }], `${n} <= room && ${isBlock}`);
  const check = code.define(`(d, a) => ${code.constant(codec.kind)}.checkedParts(d, a, d)`);
  const borrow = emitBorrow(code, codec, outerOf(chain)[1]);
  const checked = code.call(["lease", "a", "d"], `${code.expected(isSound)} || ${check}(d, a)`);
  return `(${checked}, ${borrow})`;
}

/** It adds plain data, if there is room. */
function emitPush(code: Code, Base: VecClass, codec: VecCodec, chain: Chain, open: string): string {
  const { align: word, kind: { element } } = codec;
  const store = (stores: string) => `
    const d = ${open}, slot = this.#address, { address, length } = this.#block;
    const isLocked = ${chain.emitFirstCell("this.#lease")}.links?.root.lockedBy;
    if (isLocked || length >= ${emitGetWord(`slot + ${2 * word}`, word)}) break fit;
    const a = address + length * ${element.size};
    ${stores}
    ${emitSetWord(`slot + ${word}`, word, "length + 1")}
    this.#block.follow(d);
    return;`;
  const isDirect = element.plain && element.size > 0 && isGenerated(element);
  return `push(v) {
    if (arguments.length === 1) { ${isDirect ? code.fitting(element, "v", store) : ""} }
    ${code.constant(Base.prototype)}.push.apply(this, arguments);
  },`;
}
