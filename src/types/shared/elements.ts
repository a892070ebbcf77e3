import { type Codec, Parts, type Viewer } from "../../codec/codec.ts";
import { Descriptor, interned } from "../../codec/descriptor.ts";
import { type Kind, LENDS, type Reader, type Writer } from "../../codec/kind.ts";
import { type Path, writeError } from "../../codec/messages.ts";
import { type ShapeDetails, shapeOf } from "../../codec/shape.ts";
import { checkReadable } from "../../engine/read_limit.ts";
import { repeatBytes } from "../../engine/shuffle_bytes.ts";
import type { Chain } from "../../fast/chain.ts";
import type { Code } from "../../fast/code.ts";
import { arrayClass } from "../../fast/slice_view.ts";
import { emitNew } from "../../fast/view_class.ts";
import type { Target } from "../../layout/target.ts";
import { memoized } from "../../memory/memoized.ts";
import type { Region } from "../../memory/memory.ts";
import { ElementsView, sliceViewer } from "../../views/slice_view.ts";

/** The default of an array: one item, which stands for every element. */
class Repeated {
  readonly item: unknown;

  constructor(item: unknown) {
    this.item = item;
  }
}

/** An array, or one slice of a known length. */
export class ElementsKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  /** The length. */
  readonly meta: number;
  readonly element: Codec;
  readonly #parts: Parts;

  constructor(element: Codec, length: number, isSlice: boolean) {
    this.size = element.size * length;
    this.align = element.align;
    this.traits = element.kind.traits | (element.selfContained ? 0 : LENDS);
    // Each slice has a codec of its own, which is not worth compiling.
    this.weight = isSlice ? Infinity : element.kind.weight * Math.max(length, 1) + 1;
    this.meta = length;
    this.element = element;
    this.#parts = new Parts("run", [element], [], { count: length });
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    const { element } = this;
    const writeOne = (item: unknown, key: number) =>
      writer.write(element, offset + key * element.size, item, { parent: path, key });
    if (!(value instanceof Repeated)) {
      forExactly(this.meta, writer.itemsOf(value, element, path), path, writeOne);
    } else if (element.plain) {
      writeOne(value.item, 0);
      repeatBytes(writer.memory, offset, element.size, this.meta);
    } else for (let key = 0; key < this.meta; key++) writeOne(value.item, key);
  }

  read(reader: Reader, memory: Region, address: number): unknown[] {
    const { element } = this;
    checkReadable(element, this.meta);
    const items: unknown[] = [];
    for (let index = 0; index < this.meta; index++) {
      reader.put(items, index, element, memory, address + index * element.size);
    }
    return items;
  }

  blank(open: Set<Kind>): unknown {
    return this.meta === 0 ? [] : new Repeated(this.element.kind.blank(open));
  }

  shape(): ShapeDetails {
    return { form: "array", element: shapeOf(this.element), length: this.meta };
  }

  viewer(codec: Codec): Viewer {
    return sliceViewer(codec, this.element);
  }

  emitView(code: Code, at: number, chain: Chain, codec: Codec): string {
    return emitNew(code, arrayClass(ElementsView, codec, chain), at);
  }

  range(target: Target, length: number): Codec {
    return sliceOf(this.element.type).concrete(target, length);
  }

  parts(): Parts {
    return this.#parts;
  }

  emitRead(code: Code, at: number): string {
    return `[${this.#each(at, (offset) => this.element.kind.emitRead!(code, offset)).join(", ")}]`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    code.require(
      `(Array.isArray(${value}) || ArrayBuffer.isView(${value})) && ${value}.length === ${this.meta}`,
    );
    const emitElement = (offset: number, index: number) =>
      this.element.kind.emitWrite!(code, code.local(`${value}[${index}]`), offset);
    return this.#each(at, emitElement).join("\n");
  }

  #each(at: number, emit: (offset: number, index: number) => string): string[] {
    return Array.from({ length: this.meta }, (_, i) => emit(at + i * this.element.size, i));
  }
}

/** Visits the items, and throws unless there are `length` of them. */
export function forExactly(
  length: number,
  items: Iterable<unknown>,
  path: Path,
  visit: (item: unknown, index: number) => void,
): void {
  const wrongCount = (actual: number | string) =>
    writeError(path, RangeError, `expected ${length} elements, got ${actual}`);
  const isCounted = Array.isArray(items) || ArrayBuffer.isView(items);
  const given = isCounted ? (items as unknown[]).length : length;
  if (given !== length) throw wrongCount(given);
  let index = 0;
  for (const item of items) {
    if (index === length) throw wrongCount("more");
    visit(item, index++);
  }
  if (index < length) throw wrongCount(index);
}

const arraysOf = /* @__PURE__ */ memoized((_element: Descriptor) => new Map<number, Descriptor>());

/** A program that takes lengths from its data would otherwise keep a type for each, for ever. */
const MOST_LENGTHS_KEPT = 256;

/** Gives the same descriptor for a recent length, so that `intoArray` compiles nothing anew. */
export function arrayOf(type: Descriptor, length: number): Descriptor {
  const known = arraysOf(type);
  const array = known.get(length) ?? new Descriptor({
    form: "array",
    key: length,
    children: [type],
    name: () => `[${type.name}; ${length}]`,
    kind: (target) => new ElementsKind(type.codec(target), length, false),
  });
  // A map keeps its keys in the order in which they were added.
  known.delete(length);
  known.set(length, array);
  if (known.size > MOST_LENGTHS_KEPT) known.delete(known.keys().next().value!);
  return array;
}

export const sliceOf: (element: Descriptor) => Descriptor = /* @__PURE__ */ interned((type) => ({
  form: "slice",
  name: () => `[${type.name}]`,
  unsized: {
    kind: (target, length) => new ElementsKind(type.codec(target), length, true),
    append(writer, value, path) {
      const element = type.codec(writer.target);
      let length = 0;
      for (const item of writer.itemsOf(value, element, path)) {
        writer.checkLimit((length + 1) * element.size, element.align);
        const offset = writer.reserve(element.size);
        writer.write(element, offset, item, { parent: path, key: length++ });
      }
      return length;
    },
    blank: () => [],
  },
}));
