import type { Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import { define, type Descriptor } from "../descriptor.ts";
import type { Draft } from "../draft.ts";
import type { Key, Kind, Parts, Viewer } from "../kind.ts";
import { invalid, misfit, type Path } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { sameType } from "../same_type.ts";

/** Every type that has been erased. A pointer's second word is an index here, plus one. */
const erased: Descriptor[] = [];
const ids = new WeakMap<Descriptor, number>();

export function typeId(type: Descriptor): number {
  let id = ids.get(type);
  if (id === undefined) {
    const isStructural = type.recipe.key !== undefined;
    const twin = isStructural ? erased.findIndex((other) => sameType(other, type)) : -1;
    ids.set(type, id = twin >= 0 ? twin + 1 : erased.push(type));
  }
  return id;
}

/** One value whose type is known only at run time. */
export class ErasedKind implements Kind {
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

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    draft.write(this.inner, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    return reader.value(this.inner, memory, address);
  }

  blank(): never {
    throw new TypeError("Cannot make a default dyn Any: there is none");
  }

  viewer(): Viewer {
    return this.inner.viewer;
  }

  parts(): Parts {
    return this.inner.alone;
  }

  key(): Key {
    return { identity: this.meta };
  }
}

export const ANY: Descriptor = define({
  form: "any",
  name: () => "dyn Any",
  unsized: {
    kind(target, id) {
      const type = erased[id - 1];
      if (type === undefined) throw invalid("dyn Any", `${id} is the id of no type`);
      return new ErasedKind(type.codec(target), id);
    },
    append(_draft, _value, path) {
      throw misfit(path, TypeError, "a plain value has no type to remember. Use box.intoAny()");
    },
    blank: ErasedKind.prototype.blank,
  },
});
