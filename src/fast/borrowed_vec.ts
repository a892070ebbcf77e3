// The borrowed `Vec` of a field, with `push` and the members of a slice generated for one element
// type. A loop over its records is 16 times as fast as through `BorrowedVec` itself.

import type { Field } from "../box/vec/borrowed_vec.ts";
import { emitGetWord, emitSetWord } from "../memory/word.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";
import { PointeeLease } from "../views/pointee_lease.ts";
import type { Elements } from "../views/slices/run.ts";
import { type Chain, EPOCH } from "./chain.ts";
import { type Code, isGenerated } from "./code.ts";
import type { Members } from "./members.ts";
import { emitBorrow, emitIsSamePointer, emitWord } from "./pointer_words.ts";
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
    const open = emitOpenBlock(code, members, codec, chain);
    const others = emitPush(code, Base, codec, chain, open);
    const [lease, address, length] = ["", ".address", ".length"].map((it) => `this.#block${it}`);
    const blockChain = outerOf(chain)[0].pointee(codec, chain.isInElement);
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

/** The view of memory, once `this.#block` stands for the block that the field has now. */
function emitOpenBlock(code: Code, members: Members, codec: VecCodec, chain: Chain): string {
  const d = views.emitOpenView(code, members, chain, "it");
  const renew = members.emitSlow(
    code,
    `const d = ${d}, lease = it.#lease, a = it.#address;
    it.#block = ${emitBlock(code, codec, chain)};`,
  );
  const isAlive = chain.isInElement
    ? `lease.since === ${code.constant(MOVE_CLOCK)}.now`
    : "lease.child.consumedBy === undefined";
  const test = code.expected(`${isAlive} && ${emitIsSamePointer(code, "lease", codec)}`);
  const isCurrent = code.call([{ lease: "it.#block" }, "d"], test);
  return code.call([{ it: "this" }], `{ const d = ${d}; ${isCurrent} || ${renew}(it); return d; }`);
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
  const isBlock = code.call(
    [{ start: "block.address" }, "room", "heap"],
    `start > 0 && (start & ${align - 1}) === 0 && start + room * ${size} <= heap.lastSize`,
  );
  const room = emitWord(code, "block.slot", 2, codec);
  const isSound = code.call(["block", "heap", { room }], `block.length <= room && ${isBlock}`);
  const check = code.define(`(d, a) => ${code.constant(codec.kind)}.checkedParts(d, a, d)`);
  const block = emitBorrow(code, codec, outerOf(chain)[1]);
  const heap = `${chain.emitFirstCell("lease")}.heap`;
  return code.call(
    [{ block, heap }, "d"],
    `(${code.expected(isSound)} || ${check}(d, block.slot), block)`,
  );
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
