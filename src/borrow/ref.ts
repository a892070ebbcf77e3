import { Box } from "../box/box.ts";
import { cloneCell } from "../box/cloning.ts";
import { cStringSize, placeAt, type Raw } from "../box/raw.ts";
import { descriptorOf } from "../codec/descriptor.ts";
import { VIEW_MARK } from "../codec/place.ts";
import type { Input, Plain, SizedType, Type, View } from "../codec/type.ts";
import { assign } from "../engine/assign.ts";
import { readUnchecked, validate } from "../engine/bytes.ts";
import { openCell, Owner } from "../engine/owner.ts";
import { viewerOf } from "../engine/read.ts";
import { checkLength } from "../layout/layout.ts";
import { checkTarget, type Target } from "../layout/target.ts";
import { FROM_NATIVE_CODE } from "../memory/address.ts";
import type { Allocator } from "../memory/allocator.ts";
import { OwnershipError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import { NoAllocator } from "../memory/no_allocator.ts";
import { checkOptionNames } from "../memory/options.ts";
import { Cell } from "../ownership/cell.ts";
import { forgottenValue } from "../ownership/forgotten_value.ts";
import { cellOf, checkCell } from "../ownership/handle.ts";
import type { SliceType } from "../types/array.ts";
import { sliceOf } from "../types/shared/elements.ts";
import type { TextType } from "../types/text.ts";
import { refuseUnknownKeys } from "../views/unknown_keys.ts";
import { placeOver } from "./borrowed_bytes.ts";

/** Options for `Ref.over`. */
export interface RefOptions {
  /** The layouts that the bytes have. The default is `"native64"`. */
  readonly target?: Target;
}

/**
 * A value that something else owns: Rust's `&mut T`, with nobody to check how long it lasts. It
 * reads, writes and compares as a box does, and frees nothing. Disposing of it kills its views.
 *
 * @example
 * ```ts
 * import { Ref, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const bytes = new Uint8Array([1, 0, 2, 0]);
 * using size = Ref.over(t.struct({ width: t.u16, height: t.u16 }), bytes);
 * size.value.height += 1;
 * assert.deepEqual([...bytes], [1, 0, 3, 0]);
 * ```
 */
export class Ref<T> extends Owner<T> {
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  #cell: Cell;

  /** @ignore */
  static readonly "~unknownKeys": unknown = /* @__PURE__ */ refuseUnknownKeys(
    this,
    (_ref, key) => forgottenValue("Ref", key),
  );

  /** @ignore */
  constructor(cell: Cell) {
    super();
    this.#cell = checkCell(cell);
  }

  /**
   * Looks at what lies at an address of `allocator`'s memory. It takes what `Box.fromRaw` takes,
   * and finds a C string's NUL itself.
   */
  static at<T extends SizedType>(type: T, address: number, allocator: Allocator): Ref<T>;
  /** Looks at a slice or a string. */
  static at<T extends Type>(
    type: T,
    address: Raw<T> | (T extends TextType<"CStr"> ? number : never),
    allocator: Allocator,
  ): Ref<T>;
  static at(type: Type, address: unknown, allocator: Allocator): Ref<unknown> {
    const call = "Ref.at()";
    if (allocator === undefined) {
      throw new TypeError(
        `Cannot call ${call}: an address means nothing without its memory. Pass the allocator, ` +
          `such as box.allocator. ${FROM_NATIVE_CODE}`,
      );
    }
    return new Ref(Cell.lending(placeAt(call, descriptorOf(type, call), address, allocator)));
  }

  /**
   * Looks at plain data in a buffer or a typed array, with no copy. A slice or a `str` is all of the
   * bytes, and any other type lies at their start. A byte that is no valid value throws when read.
   */
  static over<T extends Type>(
    type: T,
    bytes: ArrayBufferView | ArrayBufferLike,
    options: RefOptions = {},
  ): Ref<T> {
    checkOptionNames(options, "Ref.over()", ["target"]);
    const target = checkTarget(options.target ?? "native64");
    const place = placeOver(descriptorOf(type, "Ref.over()"), bytes, target);
    return new Ref(Cell.lending(place));
  }

  /** @ignore */
  get "~cell"(): Cell {
    const { allocator, endedBy } = this.#cell;
    if (allocator instanceof NoAllocator && endedBy === undefined) allocator.checkAttached();
    return this.#measured();
  }

  /** A live view of the value. Assigning to it drops the old value. */
  override get value(): View<T> {
    // Not `~cell`: `ref.value.x` would pay for its check.
    const cell = this.#measured();
    cell.open();
    return viewerOf(cell.codec)(cell, cell.address) as View<T>;
  }

  override set value(value: Input<T>) {
    const cell = cellOf(this);
    assign(cell, cell.codec, cell.address, value);
  }

  /** A C string is measured at each use, since its owner may have changed it. */
  #measured(): Cell {
    const cell = this.#cell;
    const { codec: { type }, allocator, memory, address } = cell;
    if (type.recipe.form !== "cstr" || cell.endedBy !== undefined) return cell;
    const codec = type.concrete(allocator.target, cStringSize("read a C string", memory, address));
    return codec === cell.codec ? cell : this.#cell = Cell.lending({ ...cell, codec });
  }

  /**
   * Its cell, without reading memory that may be gone.
   * @ignore
   */
  get "~unmeasured"(): Cell {
    return this.#cell;
  }

  /** Whether it can still be used. That says nothing of the memory behind it. */
  override get alive(): boolean {
    return this.#cell.endedBy === undefined;
  }

  /** Where the value lies. For `Ref.over`, that is 0: the start of the bytes. */
  get address(): number {
    this.#cell.open();
    return this.#cell.address;
  }

  /** A detached copy, as plain data. A byte that is no valid value is named by element and field. */
  override read(): Plain<T> {
    return readUnchecked(openCell(this)) as Plain<T>;
  }

  /** The contents for `JSON.stringify`, with strings for bigints, NaN and the infinities. */
  override toJSON(): unknown {
    return readUnchecked(openCell(this), "json");
  }

  /**
   * Takes this value for the first of `length`: for a pointer with a count beside it. The result is
   * a `Ref` of its own, which disposing of this one leaves alive.
   */
  asSlice<S extends SizedType>(this: Ref<S>, length: number | bigint): Ref<SliceType<S>> {
    const call = "asSlice()";
    // Not `~cell`, which measures a C string: one with a length beside it may have no NUL.
    const element = this.#cell.codec.type;
    if (!element.sized) {
      throw new TypeError(
        `Cannot use ${element.name} in ${call}: it has no fixed size. For text with a length ` +
          "beside it, call Ref.at(t.str, { address: ref.address, length }, allocator)",
      );
    }
    const cell = cellOf(this);
    const { byteLength } = cell.open().view;
    const count = checkLength(`call ${call}`, typeof length === "bigint" ? Number(length) : length);
    const codec = sliceOf(element).concrete(cell.allocator.target, count);
    if (codec.size === 0 || cell.address + codec.size <= byteLength) {
      return new Ref(Cell.lending({ ...cell, codec }));
    }
    throw new RangeError(`Cannot call ${call}: ${count} elements would end outside the memory`);
  }

  /** A deep copy in a box: in the same allocator, or for `Ref.over` in the shared `Heap`. */
  clone(allocator?: Allocator): Box<T> {
    const cell = openCell(this);
    const isOver = cell.allocator instanceof NoAllocator;
    if (isOver) validate(cell.codec, cell.memory, cell.address);
    const usual = isOver ? sharedHeap : cell.allocator;
    return new Box(cloneCell("clone()", cell, allocator ?? usual));
  }

  /** Kills this `Ref` and its views. It frees nothing. */
  override [Symbol.dispose](): void {
    if (!this.alive) return;
    this.#cell.checkUnlocked();
    this.#cell.end("the disposal of its Ref");
  }

  /** @ignore */
  protected override destroy(cell: Cell): void {
    cell.open();
    throw new OwnershipError(
      `Cannot drop this ${cell.codec.name}: a Ref owns nothing. Dispose of it`,
    );
  }
}
