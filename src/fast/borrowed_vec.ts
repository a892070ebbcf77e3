// The borrowed `Vec` of a field, with `length`, `at`, `push` and its iterator generated for one
// element type. A loop over its records is 16 times as fast as through `BorrowedVec` itself.

import type { Field } from "../box/vec/borrowed_vec.ts";
import { emitSetWord } from "../memory/word.ts";
import { PointeeLease } from "../views/pointee_lease.ts";
import type { Elements } from "../views/slices/run.ts";
import { CELL, type Chain } from "./chain.ts";
import { type Code, isGenerated } from "./code.ts";
import type { Members } from "./members.ts";
import { emitAddress, emitAreLow, emitLowHalf, emitWord } from "./pointer_words.ts";
import { isReadAtOnce } from "./record_view.ts";
import { emitElement, emitIsIndex, emitSharedMembers, iteratorClass } from "./slice_view.ts";
import * as views from "./view_class.ts";

type VecClass = { readonly prototype: Elements };
type VecCodec = Field["codec"];

/** A subclass of `Base`. It takes the field's lease and address. */
export function borrowedVecClass(Base: VecClass, codec: VecCodec, chain: Chain): views.ViewClass {
  const make = () => {
    const Iterator = iteratorClass(codec.kind.element, "~at");
    const fields = chain.isInElement ? views.FIELDS : [...views.FIELDS, "block"];
    const emitMembers = (code: Code, members: Members) => {
      const [base, lease] = [code.constant(Base.prototype), views.emitLeaseOfView(code, chain)];
      const general = members.emitSlow(code, `return Reflect.get(${base}, "length", it);`);
      const isIndex = code.expected(emitIsIndex(code, "n"));
      const refuse = code.constant(
        members.notingErrors((vec: Elements, index: number) => Base.prototype.at.call(vec, index)),
      );
      return `{
        get "~state"() {
          return { lease: ${lease}, address: this.#address, codec: ${code.constant(codec)} };
        },
        get length() { return ${emitLength(code, members, codec, chain, general)}; },
        at(i) {
          const n = this.length;
          return ${isIndex} ? this["~at"](i, n) : ${refuse}(this, i);
        },
        push(v) {
          if (arguments.length === 1) { ${emitPush(code, codec, chain)} }
          ${base}.push.apply(this, arguments);
        },
        ${emitSharedMembers(code, Iterator)}
      }`;
    };
    const emitUncheckedAt = (code: Code, members: Members) =>
      `{ "~at"(i, n) { ${emitAt(code, members, codec, chain)} } }`;
    // It has no place, since it is a handle and not a view.
    return views.viewClass(Base, fields, () => "undefined", emitMembers, ["~at", emitUncheckedAt]);
  };
  return chain.classFor(codec, make);
}

/** As `checkedLength`. It leaves the error to `general`. */
function emitLength(code: Code, members: Members, codec: VecCodec, chain: Chain, general: string) {
  const { size, align } = codec.kind.element;
  const isBlock = `{
    const start = ${emitAddress(code, codec)};
    return start > 0 && start <= last && (start & ${align - 1}) === 0;
  }`;
  const limit = `${chain.emitFirstCell("view.#lease")}.heap.lastSize`;
  const isSound = code.call(
    ["view", "d", "slot", "n"],
    `{
      const room = ${emitLowHalf(2, codec)};
      return n <= room && ${
      code.call(["d", "slot", { last: `${limit} - room * ${size}` }], isBlock)
    };
    }`,
  );
  const checked = `${
    code.expected(`${emitAreLow(code, codec)} && ${isSound}`)
  } ? n : ${general}(view)`;
  const body = `{
    const d = ${views.emitOpenView(code, members, chain, "view")}, slot = view.#address;
    return ${code.call(["view", "d", "slot", { n: emitLowHalf(1, codec) }], checked)};
  }`;
  return code.call([{ view: "this" }], body);
}

/** Returns element `i`, once `length` has given `n`. */
function emitAt(code: Code, members: Members, codec: VecCodec, chain: Chain): string {
  const { element } = codec.kind;
  const open = CELL.emitOpen(code, members, chain.emitFirstCell("this.#lease"));
  const start = emitWord(code, "this.#address", 0, codec);
  const locate = `const d = ${open}, start = ${start}, a = start + i * ${element.size};`;
  if (isReadAtOnce(element)) return `${locate} return ${emitElement(code, element, chain)};`;
  const [owner, outer] = chain.owner("view.#lease");
  const { isInElement } = chain;
  const blockChain = isInElement ? owner.pointee(codec, true) : chain.pointee(codec, false);
  const block = isInElement
    ? code.construct(PointeeLease, outer, "view.#address", code.constant(codec), "start", "n")
    : emitKnownBlock(code);
  const lease = code.call([{ view: "this" }, "start", "n"], block);
  // The view of a struct reads nothing as it is made.
  const d = element.kind.fields ? "" : `const d = ${blockChain.emitOpen(code, members, "lease")};`;
  const view = `{ ${d} return ${emitElement(code, element, blockChain)}; }`;
  return `${locate} return ${code.call([{ lease }, "a"], view)};`;
}

/** The lease of the latest element, while that still stands for the whole block. */
function emitKnownBlock(code: Code): string {
  return `{
    const block = view.#block;
    const isSame = block?.address === start && block.length === n && !block.child.consumedBy;
    return isSame ? block : view.#block = ${code.constant(PointeeLease.of)}(view["~state"]);
  }`;
}

/** Statements that add plain data and return, if there is room. */
function emitPush(code: Code, codec: VecCodec, chain: Chain): string {
  const { align: word, kind: { element } } = codec;
  if (!element.plain || element.size === 0 || !isGenerated(element)) return "";
  const cell = chain.emitFirstCell("this.#lease");
  return code.fitting(element, "v", (stores) => `
    const n = this.length, d = ${cell}.view, slot = this.#address;
    if (n === ${emitWord(code, "slot", 2, codec)} || ${cell}.links?.root.lockedBy) break fit;
    const a = ${emitWord(code, "slot", 0, codec)} + n * ${element.size};
    ${stores}
    ${emitSetWord(`slot + ${word}`, word, "n + 1")}
    return;`);
}
