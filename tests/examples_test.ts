import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

async function run(example, args = [], env = {}) {
  const script = fileURLToPath(new URL(`../examples/${example}.ts`, import.meta.url));
  const command = new Deno.Command(Deno.execPath(), { args: ["run", "-A", script, ...args], env });
  const { code, stdout, stderr } = await command.output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

Deno.test("the file index tells its story on the folder it is given, and leaves no file", async () => {
  const root = await Deno.makeTempDir();
  try {
    for (const folder of ["files/sub", "temp", "empty"]) {
      await Deno.mkdir(`${root}/${folder}`, { recursive: true });
    }
    await Deno.writeTextFile(`${root}/files/a.txt`, "x");
    await Deno.writeTextFile(`${root}/files/sub/it's é.md`, "xxx");
    const env = { TMPDIR: `${root}/temp` };
    const { out } = await run("file_index", [`${root}/files`], env);
    assert.deepEqual(out.match(/version .*/g), [
      "version 1; tables scan; 2 records of File1",
      "version 1; tables scan; 2 records of File1",
      "version 3; tables scan, kind; 2 records of File2",
    ]);
    assert.match(out, /Cannot apply migration 4, line 1: no such column: name/);
    assert.match(out, /File2: 32 bytes aligned to 8, kind@0 path@8 size@24/);
    assert.match(out, /sub.it's é.md: 3 bytes, one of 1 with .md\n {2}a.txt: 1 bytes/);
    assert.match(out, /sorted +3 allocations, 0 frees\n +dropped +3 allocations, 3 frees/);
    const empty = await run("file_index", [`${root}/empty`], env);
    assert.match(empty.out, /0 records of File2[^]*dropped +0 allocations, 0 frees/);
    const missing = await run("file_index", [`${root}/missing`], env);
    assert.deepEqual([missing.code, missing.err.endsWith("it is not a folder\n")], [1, true]);
    assert.deepEqual([...Deno.readDirSync(`${root}/temp`)], []);
  } finally {
    await Deno.remove(root, { recursive: true });
  }
});

Deno.test("the compiler's passes run in either order, and allocate nothing", async () => {
  const { out } = await run("compiler_variable");
  assert.equal(out, "slot 0: Int\nslot 1: Text\n0 allocations in the passes\n");
});

Deno.test("the tour shows one allocation beside three, a layout and a drop order", async () => {
  const { out } = await run("tour");
  assert.match(out, /EvolveBox +alloc 24, dealloc 24\n +Box.map +alloc 4, .*alloc 8, .*alloc 24, /);
  assert.match(out, /24 bytes, aligned to 8\n.*bool at 0\n.*f64 at 8\n.*f32 at 16\n/);
  assert.match(out, /drop +close 3, dealloc 4, close 4, dealloc 16\n/);
});
