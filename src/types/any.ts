import type { Codec } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import type { Kind } from "../codec/kind.ts";
import { invalid, writeError } from "../codec/messages.ts";
import type { Forms, Type } from "../codec/type.ts";
import { viewerOf } from "../engine/read.ts";
import { typeWithId } from "./shared/type_ids.ts";

/** The type of `t.any`. Nothing goes in but through `intoAny()`. */
export interface AnyType extends Type {
  /** Always `"dyn Any"`. */
  readonly name: "dyn Any";
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<never, unknown>;
}

function noDefault(): never {
  throw new TypeError(
    "Cannot make a default dyn Any: there is none. Box a value, and call intoAny()",
  );
}

/** One value whose type is known only at run time. */
function erasedKind(inner: Codec, id: number): Kind {
  return {
    size: inner.size,
    align: inner.align,
    traits: inner.kind.traits,
    weight: Infinity,
    meta: id,
    inner,
    write: (writer, offset, value, path) => writer.write(inner, offset, value, path),
    read: (reader, memory, address) => reader.value(inner, memory, address),
    blank: noDefault,
    viewer: () => viewerOf(inner),
    parts: () => inner.alone,
    key: () => ({ identity: id }),
  };
}

/** A value whose type is known only at run time. See `intoAny` and `downcast` on `Box`. */
export const any: AnyType = /* @__PURE__ */ define({
  form: "any",
  name: () => "dyn Any",
  unsized: {
    kind(target, id) {
      const type = typeWithId(id);
      if (type === undefined) throw invalid("dyn Any", `${id} is the id of no type`);
      return erasedKind(type.codec(target), id);
    },
    append(_writer, _value, path) {
      throw writeError(path, TypeError, "a plain value has no type to remember. Use box.intoAny()");
    },
    blank: noDefault,
  },
});
