import { emptyCell } from "../../box/make.ts";
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { allocateBlock, type AllocContext, contextOf, freeAfter } from "../../codec/place.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { Region } from "../../memory/memory.ts";
import { getWord } from "../../memory/word.ts";
import type { Cell } from "../../ownership/cell.ts";
import type { PointerKind } from "../../types/shared/pointer.ts";
import type { Described } from "./describe_type.ts";
import { checkStoredType } from "./difference.ts";
import { unseal } from "./envelope.ts";
import { damaged, InvalidValue, refusal } from "./errors.ts";
import { flatRecordsOf } from "./flat_records.ts";
import { STORED_WORD, storedSize } from "./stored_layout.ts";
import { Transfer } from "./transfer.ts";

/** Turns bytes into one value. The constructor checks their checksum and their type. */
export class Decoder extends Transfer {
  /** The elements of a slice, or the bytes of a text. */
  readonly length: number;
  readonly #action: string;
  readonly #context: AllocContext;
  readonly #type: Descriptor;
  readonly #end: number;
  /** The first byte that no block has claimed. */
  #next: number;
  readonly #addresses: number[] = [];
  readonly #layouts: Layout[] = [];

  /** Nothing may change or detach `bytes` while this is in use. */
  constructor(action: string, described: Described, bytes: Uint8Array, allocator: Allocator) {
    const [input, context] = [Region.over(bytes.buffer), contextOf(allocator)];
    super("load", allocator.target, input, input, context.heap);
    const { type, length, start, end } = unseal(action, bytes);
    checkStoredType(action, type, described);
    this.length = length;
    this.#action = action;
    this.#context = context;
    this.#type = described.type;
    this.#next = bytes.byteOffset + start;
    this.#end = bytes.byteOffset + end;
  }

  /**
   * Writes the value in the block that `place` gives, and allocates what it owns. If that throws,
   * all of that is free again. `first` is the index by which messages know the first element.
   */
  decodeInto(place: (codec: Codec) => number, first = 0): void {
    const [type, context, { length }] = [this.#type, this.#context, this];
    try {
      if (type.sized && length !== 0) throw new InvalidValue("it has a length, and is no slice");
      const start = this.#claim(type, length);
      const address = place(this.#codecOf(type, length));
      const stored = { region: this.from, start, text: this.#next, end: this.#end };
      if (flatRecordsOf(type, context.allocator.target)?.load(stored, context, address)) return;
      this.run(type, start, address, length);
      const left = this.#end - this.#next;
      if (left > 0) throw new InvalidValue(`${left} bytes at the end belong to nothing`);
    } catch (error) {
      const thrown = error instanceof InvalidValue
        ? (error.isTooLarge ? refusal : damaged)(this.#action, error.explain(type, first))
        : error;
      const blocks = this.#addresses.map((address, at) => ({ address, layout: this.#layouts[at] }));
      throw freeAfter(thrown, context, blocks);
    }
  }

  /** The value in a block of its own, which has `room` for each element. */
  decode(first = 0, room?: Layout): Cell {
    let cell!: Cell;
    this.decodeInto((codec) => {
      const layout = room ? { size: this.length * room.size, align: room.align } : codec;
      cell = emptyCell(codec, this.#context.allocator, layout);
      return this.#owning(cell.address, layout);
    }, first);
    return cell;
  }

  protected follow(pointer: PointerKind, source: number, destination: number): void {
    const type = pointer.form.pointee.resolved;
    const isCString = !type.sized && pointer.size === pointer.align;
    const word = getWord(this.from.view, source, STORED_WORD);
    if (isCString ? word === 0 : word !== 1) {
      throw new InvalidValue(`${word} stands where a pointer has ${isCString ? "a size" : 1}`);
    }
    const lengthAt = isCString ? source : source + STORED_WORD;
    const length = type.sized ? 0 : getWord(this.from.view, lengthAt, STORED_WORD);
    const start = this.#claim(type, length);
    // A C string is freed with the size that its first NUL gives.
    if (isCString && this.from.bytes(start, length).indexOf(0) !== length - 1) {
      throw new InvalidValue("its last byte, and no other, must be a NUL");
    }
    const codec = this.#codecOf(type, length);
    const layout = pointer.layoutFor(codec);
    const address = this.#owning(allocateBlock(this.#context.allocator, layout, codec), layout);
    pointer.point(this.to, destination, address, codec);
    this.visit(source, type, start, address, length);
  }

  /** Notes a block that a failure must free. */
  #owning(address: number, layout: Layout): number {
    this.#addresses.push(address);
    this.#layouts.push(layout);
    return address;
  }

  #codecOf(type: Descriptor, length: number): Codec {
    const { target } = this.#context.allocator;
    if (type.sized) return type.codec(target);
    if (target !== "wasm32" || length < 2 ** 32) return type.concrete(target, length);
    throw new InvalidValue(`the length ${length} is past the address space of ${target}`, true);
  }

  /** Every block is paid for by bytes of the input, before any memory is asked for. */
  #claim(type: Descriptor, length: number): number {
    const size = storedSize(type, length), left = this.#end - this.#next;
    if (size <= left) return (this.#next += size) - size;
    throw new InvalidValue(`a ${type.name} takes ${size} bytes, and only ${left} are left`);
  }
}
