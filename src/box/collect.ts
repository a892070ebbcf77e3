import type { Codec } from "../codec/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { checkIterable } from "../codec/misfit.ts";
import { freeBlock, type Site } from "../codec/place.ts";
import { runStep } from "../engine/callback.ts";
import { storerOf } from "../engine/short_cuts.ts";
import { plainTaken } from "../engine/take.ts";
import type { Layout } from "../layout/layout.ts";
import { type Allocator, resize } from "../memory/allocator.ts";
import { attempt, combine } from "../memory/errors.ts";
import { copyBytes, regionOf } from "../memory/memory.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropRun } from "../ownership/drop.ts";
import { sliceOf } from "../types/shared/elements.ts";
import { checkAllocator, makeCell, type Making } from "./make.ts";

/** A block of elements that grows as Rust's `Vec` does. */
class Growing {
  readonly site: Site;
  readonly element: Codec;
  readonly #type: Descriptor;
  address: number;
  length = 0;
  #capacity = 0;

  constructor(type: Descriptor, allocator: Allocator) {
    this.site = { allocator, home: regionOf(allocator) };
    this.element = type.children[0].codec(allocator.target);
    this.#type = type;
    this.address = this.element.align;
  }

  get layout(): Layout {
    return { size: this.#capacity * this.element.size, align: this.element.align };
  }

  get end(): number {
    return this.address + this.length * this.element.size;
  }

  get isFull(): boolean {
    return this.length === this.#capacity;
  }

  grow(): void {
    const { size } = this.element;
    this.resize(Math.max(2 * this.#capacity, size === 1 ? 8 : size <= 1024 ? 4 : 1));
  }

  resize(capacity: number): void {
    const { allocator, home } = this.site;
    const { size, align } = this.layout;
    const newSize = capacity * this.element.size;
    // The iterator is user code, and may have reset the arena.
    home.view;
    if (newSize !== size) {
      this.address = size === 0
        ? allocator.allocate(newSize, align, this.#type)
        : resize(allocator, this.address, size, align, newSize);
    }
    this.#capacity = capacity;
  }
}

/** Rust's `collect`: items are moved in as they come, so a failure drops those taken so far. */
export function collect(element: unknown, items: unknown, allocator: Allocator, making: Making) {
  const { call } = making;
  const type = sliceOf(sizedDescriptorOf(element, call));
  if (Array.isArray(items) || ArrayBuffer.isView(items)) {
    return makeCell(type, items, allocator, making);
  }
  const root = { key: type };
  const iterable = checkIterable(items, root);
  const list = new Growing(type, checkAllocator(call, allocator));
  const { site, element: codec } = list;
  const generation = nextGeneration();
  try {
    for (const item of iterable) {
      if (list.isFull || !storerOf(codec)(site.home, list.end, item)) {
        const path = { parent: root, key: list.length };
        const step = { call, site, codec, fallible: false, generation, path };
        runStep(step, plainTaken(item), (item) => item, (built) => {
          if (list.isFull) list.grow();
          copyBytes(built, 0, site.home, list.end, codec.size);
        });
      }
      list.length++;
    }
    list.resize(list.length);
    const slice = type.concrete(allocator.target, list.length);
    return new Cell(allocator, site.home, slice, list.address, slice);
  } catch (error) {
    const errors = [error];
    dropRun(site, codec, list.address, list.length, errors);
    attempt(errors, () => freeBlock(site, list.address, list.layout));
    throw combine(errors);
  }
}
