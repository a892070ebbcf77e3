import assert from "node:assert/strict";
import fc from "fast-check";
import { Bump, TracingAllocator } from "../../mod.ts";
import { NativeAllocator } from "@evolvebox/core/ffi";
import { AllocatorModel, callsArbitrary } from "../memory/allocator_model.ts";
import { checkModel } from "../model/run_model.ts";
import { parameters } from "../support/runs.ts";
import { fakeModule } from "./module.ts";

function native() {
  const allocator = new NativeAllocator();
  return { allocator, [Symbol.dispose]: () => allocator[Symbol.dispose]() };
}

function wasm(options) {
  const { allocator, liveBlocks } = fakeModule(options);
  return { allocator, [Symbol.dispose]: () => assert.equal(liveBlocks(), 0) };
}

const MEMORIES = {
  "a private WebAssembly.Memory": () => wasm(),
  "a shared WebAssembly.Memory": () => wasm({ shared: true }),
  "a WebAssembly.Memory above 2 GiB": () => wasm({ base: 2 ** 31 }),
  "the C library's heap": native,
};

for (const [index, [name, open]] of Object.entries(MEMORIES).entries()) {
  Deno.test(`programs match the interpreter in ${name}`, () => {
    using memory = open();
    checkModel(() => memory.allocator, { runs: 30, salt: 100 + index });
  });

  Deno.test(`programs match the interpreter in a Bump over ${name}`, () => {
    using memory = open();
    checkModel(() => new Bump({ parent: memory.allocator, capacity: 64 }), {
      runs: 10,
      salt: 200 + index,
      resets: true,
      release: (arena) => arena[Symbol.dispose](),
    });
  });

  Deno.test(`blocks in ${name} are aligned, apart, and keep their contents`, () => {
    using memory = open();
    const property = fc.property(callsArbitrary(), (calls) => {
      const model = new AllocatorModel(new TracingAllocator(memory.allocator));
      for (const call of calls) model.run(call);
      assert.equal(model.refusals, 0);
      for (const block of [...model.blocks]) model.free(block);
    });
    fc.assert(property, parameters(15));
  });
}
