// Runs the simulation with Rust in WebAssembly. To build and run it, from this folder:
//
//   deno run -A ../../src/cli/main.ts layout types.ts --emit rust --target wasm32 > types.rs
//   rustc --edition 2021 --crate-type cdylib -O --target wasm32-unknown-unknown world.rs
//   deno run --allow-read wasm.ts
import { Vec, WasmAllocator } from "@evolvebox/core";
import { simulate } from "./frame.ts";
import { Boat } from "./types.ts";

const rust = await import(import.meta.resolve("./world.wasm"));
const wasm = WasmAllocator.fromExports(rust);
using boats = Vec.new(Boat, wasm);
simulate(boats, () => rust.step(wasm.addressOf(boats), boats.length));
