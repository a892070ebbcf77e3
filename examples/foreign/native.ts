// Runs the simulation with Rust in a native library. To build and run it, from this folder:
//
//   deno run -A ../../src/cli/main.ts layout types.ts --emit rust > types.rs
//   rustc --edition 2021 --crate-type cdylib -O world.rs
//   deno run --allow-ffi native.ts ./libworld.so
import { Box } from "@evolvebox/core";
import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { simulate } from "./frame.ts";
import { World } from "./types.ts";

const [library] = Deno.args;
const rust = Deno.dlopen(library, { step: { parameters: ["pointer"], result: "void" } }).symbols;

using native = new NativeAllocator({ library, allocate: "alloc", deallocate: "dealloc" });
using world = Box.new(World, { frame: 0, boats: [] }, native);
simulate(world.value, () => rust.step(pointerOf(world)));
