/**
 * Rust's `Box`, the evobox crate's `EvolveBox` and Cargo's migration runner, in TypeScript.
 *
 * - Describe a type with {@link t}, and own a value of it with {@link Box.new}.
 * - Change a value's type in place with {@link EvolveBox.new} and {@link stages}.
 * - Hold many records in a {@link Vec} or an {@link EvolveSlice}, and store them in SQLite with
 *   {@link saveRecords}.
 * - Choose where values lie: a {@link Heap}, a {@link Bump} arena or a {@link WasmAllocator}.
 * - Bring a database up to date with {@link migrate} or {@link migrateAsync}.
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
export { WasmAllocator, type WasmOptions } from "./src/borrow/wasm_allocator.ts";

export type { Input, Output, Plain, ScalarType, SizedType, Type, View } from "./src/codec/type.ts";
export { Owned } from "./src/engine/owned.ts";
export type { Owner } from "./src/engine/owner.ts";
export { type Err, err, type Ok, ok, type Result } from "./src/engine/result.ts";
export type { SortKey } from "./src/engine/sort_order.ts";
export type { Handle } from "./src/ownership/handle.ts";
export { replace } from "./src/views/replace.ts";
export type { SliceView } from "./src/views/slice_view.ts";

export * as t from "./src/t.ts";
export type {
  AnyType,
  ArrayType,
  BoxType,
  EnumOptions,
  EnumType,
  EvolveBoxType,
  LazyType,
  OptionType,
  PointerType,
  RefType,
  ResourceOptions,
  ResourceType,
  SliceType,
  StructOptions,
  StructType,
  TextType,
  UnionType,
  VecType,
} from "./src/t.ts";
export type { RecordView } from "./src/types/shared/fields.ts";
export type { EnumRepr } from "./src/types/shared/tag.ts";

export { Box, type Box as BoxConstructors, type Leaked } from "./src/box/box.ts";
export { IntoIter } from "./src/box/into_iter.ts";
export { layoutOf, offsetOf } from "./src/box/layout_of.ts";
export { PinnedBox } from "./src/box/pinned_box.ts";
export type { Pointer } from "./src/engine/owner.ts";
export type { Raw, RawParts } from "./src/box/raw.ts";
export { type Stages, stages } from "./src/box/stages.ts";
export { type Uninit, UninitBox, UninitSlice } from "./src/box/uninit.ts";
export { Vec } from "./src/box/vec/vec.ts";

export { Ref, type RefOptions } from "./src/borrow/ref.ts";
export { addressOf, bytesOf, read } from "./src/borrow/view_access.ts";

export { EvolveBox } from "./src/evolve/evolve_box.ts";
export { EvolveSlice } from "./src/evolve/evolve_slice.ts";
export type { FieldChanges } from "./src/evolve/fields/changes.ts";

export * from "./src/migrate/mod.ts";
export * from "./src/records/mod.ts";
