import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import type { Key, Kind, Reader, Writer } from "../codec/kind.ts";
import { invalid, type Path, writeError } from "../codec/messages.ts";
import type { Forms, Type } from "../codec/type.ts";
import { viewerOf } from "../engine/read.ts";
import type { Region } from "../memory/memory.ts";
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
class ErasedKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight = Infinity;
  readonly meta: number;
  readonly inner: Codec;

  constructor(inner: Codec, id: number) {
    this.size = inner.size;
    this.align = inner.align;
    this.traits = inner.kind.traits;
    this.meta = id;
    this.inner = inner;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    writer.write(this.inner, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    return reader.value(this.inner, memory, address);
  }

  blank(): never {
    return noDefault();
  }

  viewer(): Viewer {
    return viewerOf(this.inner);
  }

  parts(): Parts {
    return this.inner.alone;
  }

  key(): Key {
    return { identity: this.meta };
  }
}

/** A value whose type is known only at run time. See `intoAny` and `downcast` on `Box`. */
export const any: AnyType = /* @__PURE__ */ define({
  form: "any",
  name: () => "dyn Any",
  unsized: {
    kind(target, id) {
      const type = typeWithId(id);
      if (type === undefined) throw invalid("dyn Any", `${id} is the id of no type`);
      return new ErasedKind(type.codec(target), id);
    },
    append(_writer, _value, path) {
      throw writeError(path, TypeError, "a plain value has no type to remember. Use box.intoAny()");
    },
    blank: noDefault,
  },
});
