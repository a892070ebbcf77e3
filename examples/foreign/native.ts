// Hands a box to a native Rust library, and takes one back. To build and run it, from this folder:
//
//   deno run -A ../../src/cli/main.ts layout types.ts --emit rust > types.rs
//   rustc --edition 2021 --crate-type cdylib -O layers.rs
//   deno run --allow-ffi native.ts ./liblayers.so
import { Box } from "@evolvebox/core";
import { fromPointer, intoPointer, NativeAllocator } from "@evolvebox/core/ffi";
import { DRAWING } from "./drawing.ts";
import { Layer } from "./types.ts";

const [library] = Deno.args;
const { symbols: rust } = Deno.dlopen(library, {
  count_corners: { parameters: ["pointer"], result: "u32" },
  make_circle: { parameters: ["f64"], result: "pointer" },
});
using allocator = new NativeAllocator({ library, allocate: "alloc", deallocate: "dealloc" });

// To Rust, which drops it.
const drawing = Box.new(Layer, DRAWING, allocator);
console.log(`Rust counted ${rust.count_corners(intoPointer(drawing))} corners`);

// From Rust. The end of this scope drops it.
using circle = fromPointer(Layer, rust.make_circle(2), allocator);
console.log(`Rust made a ${circle.value.name}`);
