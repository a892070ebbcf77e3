import { checkIndex, type Path } from "../codec/messages.ts";
import { freeBlock, type Place, VIEW_MARK } from "../codec/place.ts";
import type { Input, Plain, View } from "../codec/type.ts";
import { validate } from "../engine/bytes.ts";
import { writeValue } from "../engine/draft.ts";
import { layoutOfCell, openCell } from "../engine/owner.ts";
import { readPlace, viewerOf } from "../engine/read.ts";
import { partOf } from "../engine/walk.ts";
import { storerOf } from "../fast/write.ts";
import type { Layout } from "../layout/layout.ts";
import { OwnershipError } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { cellOf, checkCell, Handle } from "../ownership/handle.ts";
import type { SliceType } from "../types/array.ts";
import type { ElementsKind } from "../types/shared/elements.ts";
import type { Box } from "./box.ts";
import { intoRaw, type Raw } from "./raw.ts";

/** What a block holds before it is a box. It passes from handle to handle. */
export interface Unfinished {
  /** Makes the box. It is passed in, since `Box` makes these handles. */
  readonly wrap: (cell: Cell) => unknown;
  readonly isZeroed: boolean;
  /** One bit an element, once any is written. */
  written?: Uint8Array;
}

function isWritten({ written }: Unfinished, index: number): boolean {
  return ((written?.[Math.floor(index / 8)] ?? 0) & (1 << index % 8)) !== 0;
}

function checkWritten(action: string, cell: Cell, state: Unfinished): void {
  if (cell.codec.type.sized) throw neverWritten(action, cell, "it");
  for (let index = 0; index < cell.codec.kind.meta!; index++) {
    if (!isWritten(state, index)) throw neverWritten(action, cell, `element ${index}`);
  }
}

/** The elements that have been written, if they may own something. */
function* owningElements(cell: Cell, state: Unfinished): Iterable<Place> {
  if (state.written === undefined || cell.codec.plain) return;
  const elements = (cell.codec.kind as ElementsKind).parts();
  for (let index = 0; index < elements.count; index++) {
    if (isWritten(state, index)) yield partOf(cell, elements, index);
  }
}

/** A whole block, or one of its elements. */
type Slot = Pick<Cell, "cell" | "codec" | "address">;

/** Writes over bytes that hold no value, so there is nothing to drop. */
function initialize(call: string, slot: Slot, value: unknown, path?: Path): void {
  const { cell, codec: type, address: at } = slot;
  if (storerOf(type)(cell, at, value)) return;
  const beforeCommit = () => cell.claim(call);
  const request = { call, context: cell, type, value, path, destination: cell, beforeCommit };
  writeValue(request, (draft) => {
    cell.endChildren(at, type.size, call);
    copyBytes(draft.memory, 0, cell.memory, at, type.size);
  });
}

/** A block for a `T` that may not hold one yet. Dropping it frees the block and runs no destructor. */
export abstract class Uninit<T> extends Handle {
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  protected readonly "~state": Unfinished;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell, state: Unfinished) {
    super();
    this["~cell"] = checkCell(cell);
    this["~state"] = state;
  }

  /** Where the block lies. */
  get address(): number {
    return openCell(this).address;
  }

  /** The size and alignment of the block. */
  get layout(): Layout {
    return layoutOfCell(openCell(this));
  }

  /** A live view. It throws unless `assumeInit` would pass. */
  get value(): View<T> {
    const cell = this.#wholeCell("read");
    return viewerOf(cell.codec)(cell, cell.address) as View<T>;
  }

  /** A detached copy. It throws unless `assumeInit` would pass. */
  read(): Plain<T> {
    return readPlace(this.#wholeCell("read")) as Plain<T>;
  }

  /** Becomes a box. It throws, and stays alive, if a part is unwritten or its zeros are no value. */
  assumeInit(): Box<T> {
    return this["~state"].wrap(this.#wholeCell("assume").handOver("assumeInit()")) as Box<T>;
  }

  /** Gives up the block, for other code to fill and `Box.fromRaw` to take back. */
  intoRaw(): Raw<T> {
    return intoRaw(cellOf(this), owningElements(cellOf(this), this["~state"])) as Raw<T>;
  }

  /** @ignore */
  protected override destroy(cell: Cell, call: string): void {
    cell.consume(call);
    freeBlock(cell, cell.address, cell.layout);
  }

  /** @ignore */
  protected override summary(): string {
    return this["~state"].isZeroed ? "zeroed" : "uninitialised";
  }

  /** @ignore */
  protected override rewrap(cell: Cell): Handle {
    return new (this.constructor as new (...args: unknown[]) => Handle)(cell, this["~state"]);
  }

  #wholeCell(action: string): Cell {
    const cell = openCell(this);
    if (this["~state"].isZeroed) validate(cell.codec, cell.memory, cell.address);
    else checkWritten(action, cell, this["~state"]);
    return cell;
  }
}

function neverWritten(action: string, { codec }: Cell, what: string): OwnershipError {
  return new OwnershipError(
    `Cannot ${action} this ${codec.name}: ${what} was never written. Call write() or set() first`,
  );
}

/**
 * Rust's `Box<MaybeUninit<T>>`, from `Box.newUninit`, `Box.newZeroed` or `take`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const empty = Box.newUninit(t.u32);
 * assert.throws(() => empty.assumeInit(), /never written/);
 * using full = empty.write(7);
 * assert.equal(full.value, 7);
 * ```
 */
export class UninitBox<T> extends Uninit<T> {
  /** Writes the value and becomes a box, with no call to the allocator for this block. */
  write(value: Input<T>): Box<T> {
    const cell = cellOf(this);
    cell.claim("write()");
    initialize("write()", cell, value);
    return this["~state"].wrap(cell.handOver("write()")) as Box<T>;
  }
}

/**
 * Rust's `Box<[MaybeUninit<T>]>`, from `Box.newUninitSlice` or `Box.newZeroedSlice`. As in Rust,
 * what its elements own is leaked if they are overwritten or dropped before `assumeInit`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const counts = Box.newZeroedSlice(t.u32, 3);
 * counts.set(1, 5);
 * using ready = counts.assumeInit();
 * assert.deepEqual(ready.read(), [0, 5, 0]);
 * ```
 */
export class UninitSlice<T> extends Uninit<SliceType<T>> {
  /** How many elements there is room for. */
  get length(): number {
    return openCell(this).codec.kind.meta!;
  }

  /** A view of one element, which must have been written or be valid as zeros. */
  at(index: number): View<T> {
    const { cell, codec, address } = this.#slot(index);
    if (this["~state"].isZeroed) validate(codec, cell.memory, address);
    else if (!isWritten(this["~state"], index)) {
      throw neverWritten("read", cell, `element ${index}`);
    }
    return viewerOf(codec)(cell, address) as View<T>;
  }

  /** Writes one element. */
  set(index: number, value: Input<T>): void {
    const slot = this.#slot(index);
    const slice = slot.cell.codec;
    initialize("set()", slot, value, { parent: { key: slice }, key: index });
    if (this["~state"].isZeroed && slot.codec.plain) return;
    const written = this["~state"].written ??= new Uint8Array(Math.ceil(slice.kind.meta! / 8));
    written[Math.floor(index / 8)] |= 1 << index % 8;
  }

  #slot(index: number): Slot {
    const cell = openCell(this);
    const { element, meta: length } = cell.codec.kind as ElementsKind;
    checkIndex(index, length);
    return { cell, codec: element, address: cell.address + index * element.size };
  }
}
