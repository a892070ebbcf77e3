/** The models of the default run. The coverage test counts what exactly these programs reach. */
export const SUITES = [
  { accessors: "generated", allocator: "Heap", target: "native64", runs: 450 },
  { accessors: "generated", allocator: "Heap", target: "wasm32", runs: 300 },
  { accessors: "generated", allocator: "Bump", target: "native64", runs: 100 },
  { accessors: "generated", allocator: "Bump", target: "wasm32", runs: 100 },
  { accessors: "fallback", allocator: "Heap", target: "native64", runs: 200 },
  { accessors: "fallback", allocator: "Heap", target: "wasm32", runs: 150 },
  { accessors: "fallback", allocator: "Bump", target: "native64", runs: 50 },
  { accessors: "fallback", allocator: "Bump", target: "wasm32", runs: 50 },
  {
    accessors: "generated",
    allocator: "Heap",
    target: "native64",
    runs: 200,
    family: "collections",
  },
  { accessors: "generated", allocator: "Bump", target: "wasm32", runs: 80, family: "collections" },
  { accessors: "fallback", allocator: "Heap", target: "wasm32", runs: 100, family: "collections" },
  { accessors: "fallback", allocator: "Bump", target: "native64", runs: 40, family: "collections" },
].map((suite, salt) => ({ family: "boxes", ...suite, salt, resets: suite.allocator === "Bump" }));
