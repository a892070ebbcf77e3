// Hands a box to Rust in WebAssembly, and takes one back. To build and run it, from this folder:
//
//   deno run -A ../../src/cli/main.ts layout types.ts --emit rust --target wasm32 > types.rs
//   rustc --edition 2021 --crate-type cdylib -O --target wasm32-unknown-unknown layers.rs
//   deno run --allow-read wasm.ts layers.wasm
import { Box, WasmAllocator } from "@evolvebox/core";
import { DRAWING } from "./drawing.ts";
import { Layer } from "./types.ts";

const { instance } = await WebAssembly.instantiate(await Deno.readFile(Deno.args[0]));
const rust = instance.exports as Record<string, (argument: number) => number>;
const allocator = WasmAllocator.fromExports(instance.exports);

// To Rust, which drops it.
const drawing = Box.new(Layer, DRAWING, allocator);
console.log(`Rust counted ${rust.count_corners(drawing.intoRaw())} corners`);

// From Rust. The end of this scope drops it.
using circle = Box.fromRaw(Layer, rust.make_circle(2), allocator);
console.log(`Rust made a ${circle.value.name}`);
