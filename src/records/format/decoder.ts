import { emptyCell } from "../../box/make.ts";
import type { Codec } from "../../codec/codec.ts";
import { allocateBlock, type AllocContext, freeBlock } from "../../codec/place.ts";
import { contextOf } from "../../engine/draft.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { attempt, combine } from "../../memory/errors.ts";
import { Region } from "../../memory/memory.ts";
import { getWord } from "../../memory/word.ts";
import type { Cell } from "../../ownership/cell.ts";
import { type BlockCopier, BlockCopiers, type PointerField } from "./transfer.ts";
import { storedSize, Transfer } from "./transfer.ts";
import type { Described } from "./describe_type.ts";
import { checkStoredType } from "./difference.ts";
import { unseal } from "./envelope.ts";
import { damaged, InvalidValue, refusal } from "./errors.ts";
import { STORED_WORD } from "./schema.ts";
import { textRecordsOf } from "./text_records.ts";

const copiers = /* @__PURE__ */ new BlockCopiers<Decoder>("load");

/** Turns bytes into one value. The constructor checks their checksum and their type. */
export class Decoder extends Transfer {
  /** The elements of a slice, or the bytes of a text. */
  readonly length: number;
  readonly from: Region;
  readonly to: Region;
  readonly #action: string;
  readonly #context: AllocContext;
  readonly #root: BlockCopier<Decoder>;
  readonly #end: number;
  /** The first byte that no block has claimed. */
  #next: number;
  readonly #addresses: number[] = [];
  readonly #layouts: Layout[] = [];

  /** Nothing may change or detach `bytes` while this is in use. */
  constructor(action: string, described: Described, bytes: Uint8Array, allocator: Allocator) {
    super();
    const { type, length, start, end } = unseal(action, bytes);
    checkStoredType(action, type, described);
    this.length = length;
    this.#action = action;
    this.#context = contextOf(allocator);
    this.#root = copiers.of(described.type, allocator.target);
    this.from = Region.over(bytes.buffer as ArrayBuffer);
    this.to = this.#context.heap;
    this.#next = bytes.byteOffset + start;
    this.#end = bytes.byteOffset + end;
  }

  /**
   * Writes the value in the block that `place` gives, and allocates what it owns. If that throws,
   * all of that is free again. `first` is the index by which messages know the first element.
   */
  decodeInto(place: (codec: Codec) => number, first = 0): void {
    const [root, context, { length }] = [this.#root, this.#context, this];
    try {
      if (root.type.sized && length !== 0) {
        throw new InvalidValue("it has a length, and is no slice");
      }
      const start = this.#claim(root, length);
      const address = place(this.#codecOf(root, length));
      const stored = { region: this.from, start, text: this.#next, end: this.#end };
      const fast = textRecordsOf(root.type, context.allocator.target);
      if (fast?.load(stored, context, address, length)) return;
      this.run(root, start, address, length);
      const left = this.#end - this.#next;
      if (left > 0) throw new InvalidValue(`${left} bytes at the end belong to nothing`);
    } catch (error) {
      const errors = [
        error instanceof InvalidValue
          ? (error.isTooLarge ? refusal : damaged)(this.#action, error.explain(root.type, first))
          : error,
      ];
      while (this.#addresses.length > 0) {
        attempt(errors, () => freeBlock(context, this.#addresses.pop()!, this.#layouts.pop()!));
      }
      throw combine(errors);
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

  follow(field: PointerField<Decoder>, source: number, destination: number): void {
    const copier = field.copier();
    const length = this.#lengthAt(field, source);
    const start = this.#claim(copier, length);
    // A C string is freed with the size that its first NUL gives.
    if (field.isCString && this.from.bytes(start, length).indexOf(0) !== length - 1) {
      throw new InvalidValue("its last byte, and no other, must be a NUL");
    }
    const codec = this.#codecOf(copier, length);
    const layout = field.kind.layoutFor(codec);
    const address = this.#owning(allocateBlock(this.#context.allocator, layout, codec), layout);
    field.kind.point(this.to, destination, address, codec);
    this.visit(copier, source, start, address, length);
  }

  /** Notes a block that a failure must free. */
  #owning(address: number, layout: Layout): number {
    this.#addresses.push(address);
    this.#layouts.push(layout);
    return address;
  }

  #codecOf({ type }: BlockCopier<Decoder>, length: number): Codec {
    const { target } = this.#context.allocator;
    if (type.sized) return type.codec(target);
    if (target !== "wasm32" || length < 2 ** 32) return type.concrete(target, length);
    throw new InvalidValue(`the length ${length} is past the address space of ${target}`, true);
  }

  #lengthAt({ kind, isCString }: PointerField<Decoder>, slot: number): number {
    const { view } = this.from;
    const word = getWord(view, slot, STORED_WORD);
    if (isCString && word > 0) return word;
    if (word !== 1) {
      throw new InvalidValue(`${word} stands where a pointer has ${isCString ? "a size" : 1}`);
    }
    return kind.size > kind.align ? getWord(view, slot + STORED_WORD, STORED_WORD) : 0;
  }

  /** Every block is paid for by bytes of the input, before any memory is asked for. */
  #claim(copier: BlockCopier<Decoder>, length: number): number {
    const size = storedSize(copier, length), left = this.#end - this.#next;
    if (size <= left) return (this.#next += size) - size;
    throw new InvalidValue(`a ${copier.type.name} takes ${size} bytes, and only ${left} are left`);
  }
}
