import { type Codec, Parts } from "../codec/codec.ts";
import { interned, sizedDescriptorOf } from "../codec/descriptor.ts";
import { CHECKED, type Kind, PADDED } from "../codec/kind.ts";
import { shapeOf } from "../codec/shape.ts";
import type { Forms, Input, Output, Plain, SizedType, Type, View } from "../codec/type.ts";
import { viewerOf } from "../engine/read.ts";
import type { Code } from "../fast/code.ts";
import { emitViewerCall, emitViewInVariant } from "../fast/record_view.ts";
import { enumLayout } from "../layout/repr.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import { emitGetWord, getWord, setWord } from "../memory/word.ts";
import { type Tagged, VariantLease, watchesItself } from "../views/leases.ts";
import { Tag } from "./shared/tag.ts";

/** The type of `t.option`. */
export interface OptionType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~some": T;
  /** For the type checker only. */
  readonly "~forms": Forms<Input<T> | null, Output<T> | null, View<T> | null, Plain<T> | null>;
}

const NAMES = ["None", "Some"];

/** `None` is a null pointer where the value is a pointer. Else it is a `repr(u8)` enum. */
function optionKind(inner: Codec, target: Target): Kind {
  if (inner.type.recipe.form === "option") {
    throw new TypeError("Cannot put an option in an option: null could mean either. Use t.enum");
  }
  if (inner.type.recipe.form === "ref") {
    throw new TypeError("Cannot put a t.ref in an option: it may be null already, in one word");
  }
  const word = pointerSize(target);
  const tag = inner.kind.pointee ? undefined : new Tag("an option", "u8", NAMES, target);
  const layout = tag && enumLayout(tag, [[], [inner]]);
  const { size, align } = layout ?? inner;
  const offset = layout?.variants[1].offsets[0] ?? 0;
  const variants = [
    new Parts("wrapper", [], [], { tagSize: tag?.size }),
    new Parts("wrapper", [inner], [offset], { tagSize: tag?.size }),
  ];
  const tagged: Tagged = tag ?? {
    tagAt: (view, address) => getWord(view, address, word) === 0 ? 0 : 1,
    names: NAMES,
  };
  const emitTag = (code: Code, at: number) =>
    tag?.emitLoad(code, at) ?? `(${emitGetWord(`a + ${at}`, word)} === 0 ? 0 : 1)`;
  return {
    size,
    align,
    traits: inner.kind.traits | CHECKED | PADDED,
    weight: inner.kind.weight + 1,
    inner,
    inField(name) {
      const field = inner.inField(name);
      return field === inner ? undefined : optionKind(field, target);
    },
    write(writer, address, value, path) {
      // A draft starts as zeros, which is already a null pointer.
      tag?.set(writer.memory.view, address, value === null ? 0 : 1);
      if (value !== null) writer.write(inner, address + offset, value, path);
    },
    read(reader, memory, address) {
      if (tagged.tagAt(memory.view, address) === 0) return null;
      return reader.value(inner, memory, address + offset);
    },
    blank: () => null,
    shape() {
      const some = shapeOf(inner);
      return tag ? { form: "option", inner: some, offset } : { form: "nullable", inner: some };
    },
    parts: (memory, address) => variants[tagged.tagAt(memory.view, address)],
    key: (memory, address) => tagged.tagAt(memory.view, address),
    viewer() {
      const viewer = viewerOf(inner);
      return (lease, address) => {
        if (tagged.tagAt(lease.view, address) === 0) return null;
        const inside = watchesItself(inner) ? lease : new VariantLease(lease, address, tagged, 1);
        return viewer(inside, address + offset);
      };
    },
    emitView(code, at, chain, codec) {
      const emitIsHere = (code: Code) => `${emitTag(code, 0)} === 1`;
      const variant = { of: tagged, tag: 1, parts: variants[1], emitIsHere };
      const withLocals = (view: string) => code.call(["lease", "a", "d"], view);
      const some = withLocals(emitViewInVariant(code, inner, at + offset, chain, variant, at));
      const invalid = withLocals(emitViewerCall(code, codec, at, chain));
      const choice = `tag === 1 ? ${some} : tag === 0 ? null : ${invalid}`;
      return code.call(["lease", "a", "d", { tag: emitTag(code, at) }], choice);
    },
    emitRead(code, at) {
      const some = inner.kind.emitRead!(code, at + offset);
      return `(${tag?.emitGet(code, at) ?? emitTag(code, at)} === 0 ? null : ${some})`;
    },
    emitWrite(code, value, at) {
      code.line(`if (${value} !== null) {`);
      const some = inner.kind.emitWrite!(code, value, at + offset);
      code.line("}");
      const none = tag?.emitSet(code, at, "0") ??
        `${code.constant(setWord)}(d, a + ${at}, ${word}, 0);`;
      const someTag = tag?.emitSet(code, at, "1") ?? "";
      return `if (${value} === null) { ${none} } else { ${someTag} ${some} }`;
    },
  };
}

const optionOf = /* @__PURE__ */ interned((inner) => ({
  form: "option",
  name: () => `Option<${inner.name}>`,
  kind: (target) => optionKind(inner.codec(target), target),
}));

/**
 * A value or null. For a box or a string, null is the null pointer; anything else gets a `u8` tag.
 *
 * @example
 * ```ts
 * import { layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.equal(layoutOf(t.option(t.box(t.u64))).size, 8);
 * assert.equal(layoutOf(t.option(t.u64)).size, 16);
 * ```
 */
export function option<T extends SizedType>(type: T): OptionType<T> {
  return optionOf(sizedDescriptorOf(type, "t.option")) as Type as OptionType<T>;
}
