import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

async function run(example, args = [], env = {}) {
  const script = fileURLToPath(new URL(`../examples/${example}.ts`, import.meta.url));
  const command = new Deno.Command(Deno.execPath(), { args: ["run", "-A", script, ...args], env });
  const { code, stdout, stderr } = await command.output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

Deno.test("the file index measures the folder it is given, and leaves no file", async () => {
  const root = await Deno.makeTempDir();
  try {
    for (const folder of ["files/sub", "temp", "empty"]) {
      await Deno.mkdir(`${root}/${folder}`, { recursive: true });
    }
    await Deno.writeTextFile(`${root}/files/a.txt`, "x");
    await Deno.writeTextFile(`${root}/files/sub/it's é.md`, "xxx");
    const env = { TMPDIR: `${root}/temp` };
    const { out } = await run("file_index", [`${root}/files`], env);
    assert.match(out, /schema 0 -> 1, then 2 files stored\n.*schema 1 -> 3/);
    assert.match(out, /75.0% {2}sub.it's é.md \(3 bytes\)/);
    assert.match(out, /dropped +3 allocations, 3 frees/);
    assert.equal(new Set(out.match(/rows at \w+/g)).size, 1);
    assert.match(out, /flush, close 3, free 4 bytes, close 4, free 4 bytes, free 16 bytes/);
    assert.match(
      (await run("file_index", [`${root}/empty`], env)).out,
      /0 allocations, 0 frees\n\nLargest/,
    );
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
