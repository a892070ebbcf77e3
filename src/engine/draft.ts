import { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { type Kind, TIED, UNIQUE, type Writer } from "../codec/kind.ts";
import { borrowedView, checkIterable, type Path, writeError } from "../codec/messages.ts";
import { allocateBlock, type AllocContext, freeBlock, placeOf } from "../codec/place.ts";
import { storerOf } from "../fast/write.ts";
import type { Target } from "../layout/target.ts";
import { AllocError, attempt, combine, OwnershipError } from "../memory/errors.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import { type Cell, nextGeneration } from "../ownership/cell.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { closerOf, isHeld, storeHost } from "../ownership/hosts.ts";
import { dropIfOrphaned, reachableFrom } from "../ownership/orphans.ts";
import { checkAddresses } from "./addresses.ts";
import { Scratch } from "./scratch.ts";

/** A handle that is to be moved in. */
interface Move {
  readonly receiver: Pick<Kind, "receive">;
  readonly slot: number;
}

/** A plain value that is to be boxed on the way in. */
interface NewBlock {
  readonly pointer: Kind;
  readonly slot: number;
  readonly type: Descriptor | Codec;
  readonly value: unknown;
  readonly path: Path;
  readonly depth: number;
  /** An ancestor, moved down at each power of two, to notice a cycle in constant space. */
  readonly landmark: NewBlock | undefined;
  codec: Codec | undefined;
  offset: number;
  address: number;
}

/** A smaller value is left for the allocator to refuse, at the point where Rust would. */
const CHECKED_AGAINST_LIMIT = 1 << 16;

/**
 * A value on its way into memory, in three steps that make the write all or nothing. `stage` reads
 * the value once and checks it. `allocate` makes its inner blocks. `commit` cannot fail half way:
 * it moves the handles and fills the blocks, and leaves the finished value at offset 0 of `memory`.
 */
export class Draft implements Writer {
  readonly call: string;
  readonly context: AllocContext;
  readonly target: Target;
  readonly mode: Writer["mode"];
  readonly scratch: Scratch = Scratch.borrow();
  readonly memory: Region = this.scratch.memory;
  /** Whether the value goes to `discard` if there is no memory for it. */
  discards = false;
  /** What each iterable gave, since it may not be readable twice. */
  yielded: Map<unknown, unknown[]> | undefined;
  #yieldedSince = 0;
  readonly #found: NewBlock[] = [];
  /** Inner blocks first, as Rust evaluates them. */
  readonly #blocks: NewBlock[] = [];
  #parent: NewBlock | undefined;
  #allocated = 0;
  #moves: Map<Cell, Move> | undefined;
  #closables: Set<unknown> | undefined;
  #hosts: { slot: number; value: unknown }[] | undefined;

  constructor(call: string, context: AllocContext, mode: Draft["mode"] = "value") {
    this.call = call;
    this.context = context;
    this.target = context.allocator.target;
    this.mode = mode;
  }

  stage(type: Descriptor | Codec, value: unknown, path: Path = { key: type }): Codec {
    const codec = this.#append(type, value, path);
    const stack: NewBlock[] = [];
    for (;;) {
      while (this.#found.length > 0) stack.push(this.#found.pop()!);
      const block = stack.at(-1);
      if (block === undefined) return codec;
      if (block.codec !== undefined) this.#blocks.push(stack.pop()!);
      else {
        this.#parent = block;
        block.offset = this.scratch.end;
        block.codec = this.#append(block.type, block.value, block.path);
      }
    }
  }

  allocate(): void {
    this.context.heap.view;
    for (const block of this.#blocks) {
      const { pointer, codec } = block;
      block.address = allocateBlock(this.context.allocator, pointer.layoutFor!(codec!), codec!);
      this.#allocated++;
      pointer.point!(this.memory, block.slot, block.address, codec!);
    }
  }

  /** Makes `allocate` go top down, the order in which `stage` laid the blocks out. */
  putOuterBlocksFirst(): void {
    this.#blocks.sort((a, b) => a.offset - b.offset);
  }

  /** `destination` is the cell that the value is going into, if that exists already. */
  commit(destination?: Cell): void {
    const { heap } = this.context;
    // Getters and allocators are user code, and may have consumed something since it was checked.
    heap.view;
    if (this.#moves !== undefined) this.#moveHandles(this.#moves, destination);
    for (const { slot, value } of this.#hosts ?? []) storeHost(heap, value, this, slot);
    for (const { offset, address, codec } of this.#blocks) {
      copyBytes(this.memory, offset, heap, address, codec!.size);
    }
    this.#allocated = 0;
  }

  /** Undoes the draft after `error`, and returns what to throw. */
  abandon(error: unknown): unknown {
    const errors = [error];
    this.freeBlocks(errors);
    // The caller never saw the handles that an iterator made.
    for (const item of reachableFrom(this.yielded && [...this.yielded.values()])) {
      dropIfOrphaned(item, this.#yieldedSince, errors);
    }
    return combine(errors);
  }

  freeBlocks(errors: unknown[]): void {
    while (this.#allocated > 0) {
      const { address, pointer, codec } = this.#blocks[--this.#allocated];
      attempt(errors, () => freeBlock(this.context, address, pointer.layoutFor!(codec!)));
    }
  }

  get hostValues(): unknown[] | undefined {
    return this.#hosts?.map(({ value }) => value);
  }

  itemsOf(value: unknown, element: Codec, path: Path): Iterable<unknown> {
    const items = checkIterable(value, path);
    if (this.mode === "unwrap") return this.yielded?.get(items) ?? items;
    const needsNoRecord = Array.isArray(items) || ArrayBuffer.isView(items) ||
      (element.plain && !this.discards);
    if (needsNoRecord) return items;
    if (this.yielded === undefined) this.#yieldedSince = nextGeneration();
    const seen: unknown[] = [];
    (this.yielded ??= new Map()).set(items, seen);
    return recording(items, seen);
  }

  write(codec: Codec, offset: number, value: unknown, path: Path): void {
    if (!codec.selfContained) this.#refuseView(value, path);
    else if (this.mode !== "json" && storerOf(codec)(this.memory, offset, value)) return;
    codec.kind.write(this, offset, value, path);
  }

  reserve(size: number): number {
    return this.scratch.reserve(size);
  }

  checkLimit(size: number, align: number): void {
    const { limit = Infinity } = this.context.allocator;
    if (size <= limit || size <= CHECKED_AGAINST_LIMIT) return;
    throw new AllocError({ size, align }, `the allocator is limited to ${limit} bytes`);
  }

  box(pointer: Kind, slot: number, type: NewBlock["type"], value: unknown, path: Path) {
    const parent = this.#parent;
    const depth = (parent?.depth ?? 0) + 1;
    const landmark = (depth & (depth - 1)) === 0 ? parent : parent!.landmark;
    if (landmark?.type === type && landmark.value === value) {
      throw writeError(path, TypeError, "the value contains itself");
    }
    this.#found.push({
      pointer,
      slot,
      type,
      value,
      path,
      depth,
      landmark,
      codec: undefined,
      offset: 0,
      address: 0,
    });
  }

  move(receiver: Kind, slot: number, cell: Cell, path: Path, isBlock: boolean): void {
    cell.claim(this.call);
    const { allocator } = this.context;
    if (cell.allocator !== allocator && (isBlock || (cell.codec.kind.traits & TIED) !== 0)) {
      throw writeError(path, OwnershipError, "its handle belongs to another allocator");
    }
    if (cell.allocator.target !== this.target) {
      throw writeError(path, OwnershipError, `its handle is laid out for ${cell.allocator.target}`);
    }
    if (!isBlock) checkAddresses(cell, allocator, { path });
    this.#addMove(receiver, slot, cell, path);
  }

  host(slot: number, value: unknown, path: Path): void {
    if (value instanceof Handle) {
      cellOf(value).claim(this.call);
      const receive = () => storeHost(this.context.heap, value.move(), this, slot);
      return this.#addMove({ receive }, slot, cellOf(value), path);
    }
    if (closerOf(value) !== undefined) {
      if (isHeld(value) || (this.#closables ??= new Set()).has(value)) {
        throw writeError(
          path,
          OwnershipError,
          "a box owns this value already, and both would close it",
        );
      }
      this.#closables.add(value);
    }
    (this.#hosts ??= []).push({ slot, value });
  }

  #addMove(receiver: Move["receiver"], slot: number, cell: Cell, path: Path): void {
    if ((this.#moves ??= new Map()).has(cell)) {
      throw writeError(path, OwnershipError, "the same handle is moved twice");
    }
    this.#moves.set(cell, { receiver, slot });
  }

  #append(type: Descriptor | Codec, value: unknown, path: Path): Codec {
    if (!(type instanceof Codec) && !type.sized) {
      this.#refuseView(value, path);
      return type.concrete(this.target, type.recipe.unsized!.append(this, value, path));
    }
    const codec = type instanceof Codec ? type : type.codec(this.target);
    this.checkLimit(codec.size, codec.align);
    this.write(codec, this.scratch.reserve(codec.size), value, path);
    return codec;
  }

  #refuseView(value: unknown, path: Path): void {
    const codec = placeOf(value)?.codec;
    if (codec === undefined || (codec.kind.traits & UNIQUE) === 0) return;
    throw borrowedView(path, codec.name);
  }

  #moveHandles(moves: Map<Cell, Move>, destination?: Cell): void {
    for (const cell of moves.keys()) {
      cell.claim(this.call);
      if (destination?.sharesOwnerWith(cell)) {
        throw new OwnershipError(`Cannot move this ${cell.codec.name} into itself`);
      }
    }
    for (const [cell, { receiver, slot }] of moves) {
      receiver.receive!(this.memory, slot, cell);
      cell.end(this.call);
    }
  }
}

function* recording(items: Iterable<unknown>, seen: unknown[]): Generator<unknown> {
  for (const item of items) {
    seen.push(item);
    yield item;
  }
}
