import { steadyBytes } from "../codec/buffers.ts";
import { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import type { Kind, Writer } from "../codec/kind.ts";
import { borrowedView, checkIterable, type Path, writeError } from "../codec/messages.ts";
import { allocateBlock, type AllocContext, contextOf, freeBlock, placeOf } from "../codec/place.ts";
import { typedBytes } from "../fast/typed_arrays.ts";
import { storerOf } from "../fast/write.ts";
import type { Layout } from "../layout/layout.ts";
import type { Target } from "../layout/target.ts";
import { AllocError, attempt, combine } from "../memory/errors.ts";
import { Heap } from "../memory/heap.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropValue } from "../ownership/drop.ts";
import { Recording } from "./recording.ts";
import { Scratch } from "./scratch.ts";
import { Transfers } from "./transfers.ts";

/** A value to be written, and how. */
export interface WriteRequest {
  /** The public call, for messages. */
  readonly call: string;
  readonly context: AllocContext;
  readonly type: Descriptor | Codec;
  readonly value: unknown;
  readonly path?: Path;
  readonly mode?: Writer["mode"];
  /** Gives the value a block of its own, with this layout. */
  readonly layoutFor?: (codec: Codec) => Layout;
  /** Allocates from the top down. Otherwise inner blocks come first, as Rust evaluates them. */
  readonly outerFirst?: boolean;
  /** Whether a value that gets no memory is dropped, as by Rust's `try_new`, or left untouched. */
  readonly consumes?: boolean;
  /** What the value's iterators gave to an earlier draft. */
  readonly recording?: Recording;
  /** The cell that the value is going into, which cannot be moved into itself. */
  readonly destination?: Cell;
  /** The last chance to refuse, after the allocator's calls and before any handle moves. */
  readonly beforeCommit?: (codec: Codec) => void;
}

/**
 * The general way to write a value: all of it, or else nothing. `finish` gets the draft, with the
 * value in its own block or at offset 0 of `memory`, and from then on answers for the value.
 */
export function writeValue<R>(request: WriteRequest, finish: (draft: Draft) => R): R {
  return Scratch.with((scratch) => {
    const draft = new Draft(request, scratch);
    try {
      draft.stage();
      draft.allocate();
      request.beforeCommit?.(draft.codec);
      draft.commit();
    } catch (error) {
      throw draft.abandon(error);
    }
    return finish(draft);
  });
}

/** Throws if the value would not fit. It allocates nothing, and moves no handle. */
export function checkValue(request: WriteRequest): void {
  Scratch.with((scratch) => new Draft(request, scratch).stage());
}

type Pointer = Pick<Kind, "layoutFor" | "point">;

/** A plain value that is to be boxed on the way in. */
interface NewBlock {
  readonly pointer: Pointer;
  readonly slot: number;
  readonly type: Descriptor | Codec;
  readonly value: unknown;
  readonly path: Path;
  readonly depth: number;
  /** An ancestor, moved down at each power of two, to notice a cycle in constant space. */
  readonly landmark: NewBlock | undefined;
  /** The next in the stack that it waits in. */
  below: NewBlock | undefined;
  codec: Codec | undefined;
  /** A typed array's bytes, which go to the block with no stop in the buffer. */
  bytes: Uint8Array | undefined;
  offset: number;
  address: number;
}

/** A smaller value is left for the allocator to refuse, at the point where Rust would. */
const CHECKED_AGAINST_LIMIT = 1 << 16;

/** A value on its way into memory. Until `commit`, it exists only in a scratch buffer. */
export class Draft implements Writer {
  readonly call: string;
  readonly context: AllocContext;
  readonly target: Target;
  readonly mode: Writer["mode"];
  readonly scratch: Scratch;
  readonly memory: Region;
  /** The value's codec, once it is staged. A slice's depends on its length. */
  codec!: Codec;
  /** The value's own block, if it is to have one. */
  block: NewBlock | undefined;
  readonly #request: WriteRequest;
  #recording: Recording | undefined;
  /** The latest of the pointees that were found in the value just staged. */
  #found: NewBlock | undefined;
  /** In the order of their allocation. */
  readonly #blocks: NewBlock[] = [];
  #parent: NewBlock | undefined;
  #refits: (() => void)[] | undefined;
  /** The block that the allocator was last asked for. */
  #asked: NewBlock | undefined;
  #transfers: Transfers | undefined;

  constructor(request: WriteRequest, scratch: Scratch) {
    this.call = request.call;
    this.context = request.context;
    this.target = request.context.allocator.target;
    this.mode = request.mode ?? "value";
    this.scratch = scratch;
    this.memory = scratch.memory;
    this.#request = request;
  }

  /** Reads the value once, checks it, and lays it out in the buffer, with its pointees behind it. */
  stage(): void {
    const { type, value, path = { key: type }, layoutFor, outerFirst } = this.#request;
    if (layoutFor === undefined) this.codec = this.#append(type, value, path);
    else this.box({ layoutFor }, 0, type, value, path);
    this.block = layoutFor && this.#found;
    let top: NewBlock | undefined;
    while ((top = this.#stackFound(top)) !== undefined) {
      const block = this.#parent = top;
      if (block.codec !== undefined) {
        this.#blocks.push(block);
        top = block.below;
      } else {
        block.offset = this.scratch.end;
        block.codec = this.#keepBytes(block) ?? this.#append(block.type, block.value, block.path);
      }
    }
    this.codec ??= this.block!.codec!;
    if (outerFirst) this.#blocks.sort((a, b) => a.offset - b.offset || a.depth - b.depth);
  }

  /** Makes the blocks, and points to them from the buffer. */
  allocate(): void {
    this.context.heap.view;
    this.#refits?.forEach((refit) => refit());
    for (const block of this.#blocks) {
      const { pointer, codec } = this.#asked = block;
      block.address = allocateBlock(this.context.allocator, pointer.layoutFor!(codec!), codec!);
      pointer.point?.(this.memory, block.slot, block.address, codec!);
    }
  }

  /** Moves the handles in, and fills the blocks. It cannot fail half way. */
  commit(): void {
    const { heap } = this.context;
    // Getters and allocators are user code, and may have consumed something since it was checked.
    heap.view;
    const lost = this.#blocks.find(({ bytes }) => bytes?.length === 0);
    if (lost) throw writeError(lost.path, TypeError, "its buffer was detached or shrunk meanwhile");
    this.#transfers?.commit(this.#request.destination);
    for (const { offset, address, codec, bytes } of this.#blocks) {
      if (bytes !== undefined) heap.bytes(address, bytes.length).set(bytes);
      else copyBytes(this.memory, offset, heap, address, codec!.size);
    }
  }

  /** Undoes the draft after `error`, and returns what to throw. */
  abandon(error: unknown): unknown {
    const errors = [error];
    const mustDrop = this.#request.consumes && error instanceof AllocError;
    if (mustDrop && this.block !== undefined && this.#asked === this.block) {
      // Only its own block is missing, so the value can be finished and dropped in the buffer.
      this.#blocks.pop();
      this.commit();
      dropValue(this.context, this.codec, this.memory, 0, errors);
      return combine(errors);
    }
    const allocated = this.#blocks.filter(({ address }) => address !== 0);
    for (const { address, pointer, codec } of allocated.reverse()) {
      attempt(errors, () => freeBlock(this.context, address, pointer.layoutFor!(codec!)));
    }
    if (mustDrop) attempt(errors, () => this.#dropInSpareHeap(errors));
    else this.#recording?.dropHandles(errors);
    return combine(errors);
  }

  /** A destructor needs its value in memory. Each handle in it gives way to its contents. */
  #dropInSpareHeap(errors: unknown[]): void {
    const { call, type, value } = this.#request;
    const context = contextOf(new Heap({ target: this.target }));
    const recording = this.#recording;
    const request = { call, context, type, value, mode: "unwrap", recording } as const;
    writeValue(request, ({ codec, memory }) => dropValue(context, codec, memory, 0, errors));
  }

  get hostValues(): unknown[] | undefined {
    return this.#transfers?.hosts.map(({ value }) => value);
  }

  itemsOf(value: unknown, element: Codec, path: Path): Iterable<unknown> {
    const items = checkIterable(value, path);
    if (this.mode === "unwrap") return this.#request.recording?.replay(items) ?? items;
    const needsNoRecord = Array.isArray(items) || ArrayBuffer.isView(items) ||
      (element.plain && !this.#request.consumes);
    return needsNoRecord ? items : (this.#recording ??= new Recording()).record(items);
  }

  write(codec: Codec, offset: number, value: unknown, path: Path): void {
    if (!codec.selfContained) this.#refuseView(value, path);
    if (codec.plain && this.mode !== "json" && storerOf(codec)(this.memory, offset, value)) return;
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

  box(pointer: Pointer, slot: number, type: Descriptor | Codec, value: unknown, path: Path): void {
    const parent = this.#parent;
    const depth = (parent?.depth ?? 0) + 1;
    const landmark = (depth & (depth - 1)) === 0 ? parent : parent!.landmark;
    if (landmark?.type === type && landmark.value === value) {
      const reason = "the value contains itself. For a link that owns nothing, use t.ref";
      throw writeError(path, TypeError, reason);
    }
    this.#found = {
      pointer,
      slot,
      type,
      value,
      path,
      depth,
      landmark,
      below: this.#found,
      codec: undefined,
      bytes: undefined,
      offset: 0,
      address: 0,
    };
  }

  move(cell: Cell, path: Path, isBlock: boolean, receive: () => void): void {
    (this.#transfers ??= new Transfers(this)).addHandle(cell, path, isBlock, receive);
  }

  beforeAllocating(refit: () => void): void {
    (this.#refits ??= []).push(refit);
  }

  host(slot: number, value: unknown, path: Path): void {
    (this.#transfers ??= new Transfers(this)).addHost(slot, value, path);
  }

  /** Stacks what was just found, with the first on top. Arrays would cost more than a small value. */
  #stackFound(top: NewBlock | undefined) {
    while (this.#found !== undefined) {
      const block = this.#found;
      this.#found = block.below;
      block.below = top;
      top = block;
    }
    return top;
  }

  #keepBytes(block: NewBlock): Codec | undefined {
    const { type, value } = block;
    if (type instanceof Codec || type.recipe.form !== "slice") return undefined;
    const bytes = typedBytes(type.children[0], value);
    block.bytes = bytes && steadyBytes(bytes, this.context.allocator);
    return bytes && type.concrete(this.target, (value as Uint8Array).length);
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
    if (codec !== undefined && !codec.selfContained) throw borrowedView(path, codec.name);
  }
}
