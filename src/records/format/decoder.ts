import { emptyCell, filling } from "../../box/make.ts";
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { allocateBlock, type AllocContext, freeBlock } from "../../codec/place.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Target } from "../../layout/target.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { attempt, combine } from "../../memory/errors.ts";
import { Region } from "../../memory/memory.ts";
import { getWord } from "../../memory/word.ts";
import type { Cell } from "../../ownership/cell.ts";
import {
  type BlockCopier,
  BlockCopiers,
  type PointerField,
  storedSize,
  Transfer,
} from "./transfer.ts";
import type { Described } from "./describe_type.ts";
import { checkStoredType } from "./difference.ts";
import { type Envelope, unseal } from "./envelope.ts";
import { damaged, InvalidValue, refusal } from "./errors.ts";
import { STORED_WORD } from "./schema.ts";
import { textRecordsOf } from "./text_records.ts";

const copiers = /* @__PURE__ */ new BlockCopiers<Decoding>("load");

/** Encoded bytes whose checksum and type are right, and that have room for the value's own block. */
export class Decoder {
  /** The elements of a slice, or the bytes of a text. */
  readonly length: number;
  /** The value's codec on the target. */
  readonly codec: Codec;
  readonly #action: string;
  readonly #type: Descriptor;
  readonly #bytes: Uint8Array;
  readonly #envelope: Envelope;

  /** Nothing may change or detach `bytes` while this is in use. */
  constructor(action: string, described: Described, bytes: Uint8Array, target: Target) {
    const { type } = described;
    const envelope = unseal(action, bytes);
    checkStoredType(action, envelope.type, described);
    this.length = envelope.length;
    this.#action = action;
    this.#type = type;
    this.#bytes = bytes;
    this.#envelope = envelope;
    try {
      if (type.sized && this.length !== 0) {
        throw new InvalidValue("it has a length, and is no slice");
      }
      const root = copiers.of(type, target);
      sizeWithin(root, this.length, envelope.end - envelope.start);
      this.codec = codecOf(root, this.length, target);
    } catch (error) {
      throw this.#explained(error, 0);
    }
  }

  /** The value in a block of its own. */
  decode(allocator: Allocator, first = 0, layout?: Layout): Cell {
    const cell = emptyCell(this.codec, allocator, layout);
    return filling(cell, () => this.decodeInto(cell, cell.address, first));
  }

  /**
   * Writes the value at `address`, and allocates what it owns. If that throws, all of that is free
   * again. `first` is the index by which messages know the first element.
   */
  decodeInto(context: AllocContext, address: number, first = 0): void {
    const transfer = new Decoding(context, this.#bytes, this.#envelope);
    try {
      transfer.load(this.#type, address, this.length);
    } catch (error) {
      const errors = [this.#explained(error, first)];
      transfer.undo(errors);
      throw combine(errors);
    }
  }

  #explained(error: unknown, first: number): unknown {
    if (!(error instanceof InvalidValue)) return error;
    return (error.isTooLarge ? refusal : damaged)(this.#action, error.explain(this.#type, first));
  }
}

/** Every block is paid for by bytes of the input, before any memory is asked for. */
function sizeWithin(copier: BlockCopier<Decoding>, length: number, left: number): number {
  const size = storedSize(copier, length);
  if (size <= left) return size;
  throw new InvalidValue(`a ${copier.type.name} takes ${size} bytes, and only ${left} are left`);
}

function codecOf({ type }: BlockCopier<Decoding>, length: number, target: Target): Codec {
  if (type.sized) return type.codec(target);
  if (target !== "wasm32" || length < 2 ** 32) {
    return type.concrete(target, length);
  }
  throw new InvalidValue(`the length ${length} is past the address space of ${target}`, true);
}

class Decoding extends Transfer {
  readonly from: Region;
  readonly to: Region;
  readonly #context: AllocContext;
  readonly #end: number;
  /** The first byte that no block has claimed. */
  #next: number;
  readonly #addresses: number[] = [];
  readonly #layouts: Layout[] = [];

  constructor(context: AllocContext, bytes: Uint8Array, { start, end }: Envelope) {
    super();
    this.from = Region.over(bytes.buffer as ArrayBuffer);
    this.to = context.heap;
    this.#context = context;
    this.#next = bytes.byteOffset + start;
    this.#end = bytes.byteOffset + end;
  }

  load(type: Descriptor, address: number, length: number): void {
    const { target } = this.#context.allocator;
    const root = copiers.of(type, target);
    const start = this.#claim(root, length);
    const stored = { region: this.from, start, text: this.#next, end: this.#end };
    if (textRecordsOf(type, target)?.load(stored, this.#context, address, length)) return;
    this.run(root, start, address, length, root.unit);
    const left = this.#end - this.#next;
    if (left > 0) throw new InvalidValue(`${left} bytes at the end belong to nothing`);
  }

  follow(field: PointerField<Decoding>, source: number, destination: number): void {
    const { allocator } = this.#context;
    const copier = field.copier();
    const length = this.#lengthAt(field, source);
    const start = this.#claim(copier, length);
    // A C string is freed with the size that its first NUL gives.
    if (field.isCString && this.from.bytes(start, length).indexOf(0) !== length - 1) {
      throw new InvalidValue("its last byte, and no other, must be a NUL");
    }
    const codec = codecOf(copier, length, allocator.target);
    const layout = field.kind.layoutFor(codec);
    const address = allocateBlock(allocator, layout, codec);
    this.#addresses.push(address);
    this.#layouts.push(layout);
    field.kind.point(this.to, destination, address, codec);
    this.visit(copier, source, start, address, length);
  }

  undo(errors: unknown[]): void {
    while (this.#addresses.length > 0) {
      const [address, layout] = [this.#addresses.pop()!, this.#layouts.pop()!];
      attempt(errors, () => freeBlock(this.#context, address, layout));
    }
  }

  #lengthAt({ kind, isCString }: PointerField<Decoding>, slot: number): number {
    const { view } = this.from;
    const word = getWord(view, slot, STORED_WORD);
    if (isCString && word > 0) return word;
    if (word !== 1) {
      throw new InvalidValue(`${word} stands where a pointer has ${isCString ? "a size" : 1}`);
    }
    return kind.size > kind.align ? getWord(view, slot + STORED_WORD, STORED_WORD) : 0;
  }

  #claim(copier: BlockCopier<Decoding>, length: number): number {
    const start = this.#next;
    this.#next += sizeWithin(copier, length, this.#end - start);
    return start;
  }
}
