/**
 * Data that changes shape where it lies, and never ends up half changed.
 *
 * {@link Box}, {@link EvolveBox} and {@link EvolveSlice} own values in linear memory, with Rust's
 * layouts and drop order. {@link migrate} evolves a database's schema, all or nothing.
 *
 * @example
 * ```ts
 * import { EvolveBox, stages, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using parsed = EvolveBox.new(stages(t.string, t.u32), "7").evolve(Number);
 * assert.equal(parsed.value, 7);
 * ```
 *
 * @module
 */

export type { Layout } from "./src/layout/layout.ts";
export type { Target } from "./src/layout/target.ts";

export type { Allocator } from "./src/memory/allocator.ts";
export { Bump, type BumpOptions } from "./src/memory/bump.ts";
export { AllocError, OwnershipError } from "./src/memory/errors.ts";
export { Heap, type HeapOptions } from "./src/memory/heap.ts";
export type { Memory, MemoryView } from "./src/memory/memory.ts";
export {
  type AllocEvent,
  type LiveBlock,
  TracingAllocator,
  type TracingOptions,
} from "./src/memory/tracing_allocator.ts";
export { WasmAllocator, type WasmOptions } from "./src/memory/wasm_allocator.ts";

export type { Handle } from "./src/types/handle.ts";
export type { EnumOptions } from "./src/types/kinds/enum.ts";
export type { ResourceOptions, ResourceType } from "./src/types/kinds/resource.ts";
export type { StructOptions } from "./src/types/kinds/struct.ts";
export type { EnumRepr } from "./src/types/kinds/tag.ts";
export { Owned } from "./src/types/owned.ts";
export type { Owner } from "./src/types/owner.ts";
export { replace } from "./src/types/replace.ts";
export { type Err, err, type Ok, ok, type Result } from "./src/types/result.ts";
export type {
  AnyType,
  ArrayType,
  EnumType,
  Input,
  LazyType,
  OptionType,
  Output,
  Plain,
  ScalarType,
  SizedType,
  SliceType,
  SliceView,
  StructType,
  TextType,
  Type,
  UnionType,
  View,
} from "./src/types/type.ts";

export { Box, type Leaked } from "./src/box/box.ts";
export type { BoxConstructors } from "./src/box/box_constructors.ts";
export { EvolveBox } from "./src/box/evolve_box.ts";
export { EvolveSlice } from "./src/box/evolve_slice.ts";
export { IntoIter } from "./src/box/into_iter.ts";
export { layoutOf, offsetOf } from "./src/box/layout_of.ts";
export { PinnedBox } from "./src/box/pinned_box.ts";
export type { Pointer } from "./src/box/pointer.ts";
export type { BoxType, EvolveBoxType } from "./src/box/pointer_types.ts";
export type { Raw } from "./src/box/raw.ts";
export { type Stages, stages } from "./src/box/stages.ts";
export * as t from "./src/box/t.ts";
export { type Uninit, UninitBox, UninitSlice } from "./src/box/uninit.ts";

export * from "./src/migrate/mod.ts";
