import assert from "node:assert/strict";
import { join } from "node:path";
import { run } from "./projects.ts";

Deno.test("in Node, a Worker shares a Heap's records, and an outgrown window is dead", async () => {
  const folder = await Deno.makeTempDir();
  try {
    const program = join(import.meta.dirname, "workers_program.js");
    await run(folder, Deno.execPath(), "bundle", "--output", "program.mjs", program);
    assert.deepEqual(JSON.parse(await run(folder, "node", "program.mjs")), {
      points: [{ x: 1, y: 2 }, { x: 2, y: 4 }],
      outgrown: 0,
    });
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
