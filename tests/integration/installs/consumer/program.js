// What a user's program does with the installed package. It runs unchanged in every runtime.

export function canGenerateCode() {
  try {
    return new Function("return true")();
  } catch {
    return false;
  }
}

export function useMemory(core) {
  const { Box, Bump, EvolveSlice, Heap, stages, t, TracingAllocator, WasmAllocator } = core;
  const tracer = new TracingAllocator(new Heap(), { stacks: true });
  const Old = t.struct({ id: t.u32, score: t.f32 });
  const New = t.struct({ id: t.u64, name: t.string });
  const rows = EvolveSlice.new(stages(Old, New), [{ id: 1, score: 0.5 }], tracer)
    .evolve(({ id, score }) => ({ id: BigInt(id), name: `é${score}` }));
  rows.at(0).id += 1n;
  const evolved = JSON.stringify(rows);
  const origin = /program\.js:\d+/.test(tracer.live[0].origin);
  rows[Symbol.dispose]();

  const errorOf = (action) => {
    try {
      action();
    } catch (error) {
      return error.name;
    }
  };
  const Failing = t.resource(t.u8, { drop: () => JSON.parse("") });
  const arena = new Bump();
  const stale = Box.new(t.u8, 1, arena);
  arena.reset();
  const errors = [() => stale.value, () => Box.new(t.slice(Failing), [1, 2], tracer).drop()].map(
    errorOf,
  );

  // Browsers' text codecs refuse views on shared memory.
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 8, shared: true });
  const wasm = new WasmAllocator({
    memory,
    allocate: () => memory.grow(1) * 65536,
    deallocate() {},
  });
  const shared = Box.new(t.string, "héllo", wasm).value;
  return { evolved, origin, errors, shared, live: tracer.live.length };
}

export function useMigrations({ migrate }, { readMigrations }, db) {
  db.exec("PRAGMA foreign_keys = ON");
  const list = readMigrations("migrations");
  const versions = [
    migrate(db, list.slice(0, 1)).to,
    migrate(db, list).to,
    migrate(db, list).applied.length,
  ];
  try {
    migrate(db, [...list, { name: "broken", sql: "DELETE FROM toy;\nDROP TABLE missing" }]);
  } catch (error) {
    const { toys } = db.prepare("SELECT count(*) AS toys FROM toy").get();
    return { versions, failed: [error.name, error.index, error.line], toys };
  }
}
