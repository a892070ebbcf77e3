// Runs the simulation with Rust in a native library. To build and run it, from this folder:
//
//   deno run -A ../../src/cli/main.ts layout types.ts --emit rust > types.rs
//   rustc --edition 2021 --crate-type cdylib -O world.rs
//   deno run --allow-ffi native.ts ./libworld.so
import { Vec } from "@evolvebox/core";
import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { simulate } from "./frame.ts";
import { Boat } from "./types.ts";

const [library] = Deno.args;
const rust =
  Deno.dlopen(library, { step: { parameters: ["pointer", "u32"], result: "void" } }).symbols;

using native = new NativeAllocator({ library, allocate: "alloc", deallocate: "dealloc" });
using boats = Vec.new(Boat, native);
simulate(boats, () => rust.step(pointerOf(boats), boats.length));
