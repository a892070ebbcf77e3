import type { Codec, Viewer } from "../../codec/codec.ts";
import { type Descriptor, sameType } from "../../codec/descriptor.ts";
import type { Kind, Reusable, Writer } from "../../codec/kind.ts";
import { describe, invalid, type Path } from "../../codec/messages.ts";
import type { Block, Lease } from "../../codec/place.ts";
import { type ShapeDetails, shapeOf } from "../../codec/shape.ts";
import { borrowedVecClass, emitBlock } from "../../fast/borrowed_vec.ts";
import { Chain, UNKNOWN } from "../../fast/chain.ts";
import { type Code, mayGenerate } from "../../fast/code.ts";
import { standInFor } from "../../fast/light_box.ts";
import type { Target } from "../../layout/target.ts";
import { hex } from "../../memory/allocator.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import { cellOf } from "../../ownership/handle.ts";
import { PointerKind } from "../../types/shared/pointer.ts";
import { PointeeLease } from "../../views/pointee_lease.ts";
import type { RawParts } from "../raw.ts";
import { BorrowedList, BorrowedVec, type Field } from "./borrowed_vec.ts";
import { Vec, wrapVec } from "./vec.ts";

/** Three words: the address of a block, how many elements it holds, and how many it has room for. */
export class VecKind extends PointerKind {
  override readonly size: number = 3 * this.align;
  readonly #name: () => string;
  /** The field that it is, for messages. */
  readonly #field: string | undefined;
  #element: Codec | undefined;

  constructor(name: () => string, slice: Descriptor, target: Target, field?: string) {
    super({ pointee: slice, accepts: (value) => value instanceof Vec, wrap: wrapVec }, target);
    this.#name = name;
    this.#field = field;
  }

  /** It is found on demand, since a type may hold a `Vec` of itself. */
  get element(): Codec {
    return this.#element ??= this.form.pointee.children[0].codec(this.target);
  }

  inField(name: string): Kind {
    return new VecKind(this.#name, this.form.pointee, this.target, name);
  }

  override write(writer: Writer, offset: number, value: unknown, path: Path): void {
    const isMove = value instanceof Vec && writer.mode !== "unwrap" &&
      sameType(cellOf(value).codec.type, this.form.pointee);
    if (!isMove) return super.write(writer, offset, value, path);
    const list = value["~list"];
    // Its length is read last: a getter elsewhere in the value may still push to it.
    writer.move(list.cell, path, true, () => this.setParts(writer.memory, offset, list));
    writer.beforeAllocating(() => list.regularize(writer.call));
  }

  override shape(): ShapeDetails {
    return { form: "vec", pointee: { form: "slice", shape: () => shapeOf(this.element) } };
  }

  override viewer(codec: Field["codec"]): Viewer {
    standInFor(Vec, BorrowedVec);
    return (lease, address) => {
      const field = { lease, address, codec };
      const chain = mayGenerate() ? Chain.of(lease) : UNKNOWN;
      if (chain !== UNKNOWN) {
        const Borrowed = borrowedVecClass(BorrowedVec, codec, chain);
        return new Borrowed(lease, address, PointeeLease.of(field));
      }
      this.checkedParts(lease.view, address, lease.cell.heap.view);
      return new BorrowedVec(field);
    };
  }

  emitView(code: Code, at: number, chain: Chain, codec: Field["codec"]): string | undefined {
    if (chain === UNKNOWN) return undefined;
    standInFor(Vec, BorrowedVec);
    const Borrowed = borrowedVecClass(BorrowedVec, codec, chain);
    const vec = code.construct(Borrowed, "lease", "a", emitBlock(code, codec, chain));
    return code.call(["lease", { a: `a + ${at}` }, "d"], vec);
  }

  override pointee(memory: Region, slot: number, heap?: Region): Block {
    const { address, length, capacity } = this.checkedParts(memory.view, slot, heap?.view);
    const { size, align } = this.element;
    const codec = this.form.pointee.concrete(this.target, length);
    return { address, codec, layout: { size: size * capacity, align } };
  }

  override point(memory: Region, slot: number, address: number, { kind }: Codec): void {
    this.setParts(memory, slot, { address, length: kind.meta!, capacity: kind.meta! });
  }

  reuse(lease: Lease, slot: number, codec: Codec): Reusable {
    return new BorrowedList({ lease, address: slot, codec: codec as Field["codec"] });
  }

  partsAt(view: MemoryView, slot: number): RawParts {
    const word = (index: number) => getWord(view, slot + index * this.align, this.align);
    return { address: word(0), length: word(1), capacity: word(2) };
  }

  /** The same, once they are found to describe a block, within `heap` if that is given. */
  checkedParts(view: MemoryView, slot: number, heap?: MemoryView): RawParts {
    const parts = this.partsAt(view, slot);
    const { address, length, capacity } = parts;
    const { size, align } = this.element;
    if (address === 0) throw this.#invalid("its pointer is null");
    if (length > capacity) {
      throw this.#invalid(`its length, ${length}, is above its capacity, ${capacity}`);
    }
    if (address % align !== 0) throw this.#invalid(`${hex(address)} is not aligned to ${align}`);
    if (size * capacity > 0 && address + size * capacity > (heap?.byteLength ?? 2 ** 53)) {
      throw this.#invalid(`its ${size * capacity} bytes at ${hex(address)} lie outside the memory`);
    }
    return parts;
  }

  setParts({ view }: Region, slot: number, { address, length, capacity }: RawParts): void {
    const word = this.align;
    setWord(view, slot, word, address);
    setWord(view, slot + word, word, length);
    // Rust gives elements of size 0 a capacity of `usize::MAX`, which is -1 in two's complement.
    setWord(view, slot + 2 * word, word, this.element.size === 0 ? -1 : capacity);
  }

  #invalid(reason: string): RangeError {
    const name = this.#name();
    return invalid(
      this.#field === undefined ? name : `the field ${describe(this.#field)} (${name})`,
      `${reason}. Other code must lay it out as { ptr, len, cap }, which Rust's own Vec may not`,
    );
  }
}
