import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { folderOf } from "../../support/files.ts";
import { run, rustcFor } from "./toolchain.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
const EXAMPLES = join(ROOT, "examples/foreign");

function copyOf(...paths) {
  const folder = folderOf();
  for (const path of ["deno.json", "mod.ts", "src", ...paths]) {
    cpSync(join(ROOT, path), folder.file(path), { recursive: true });
  }
  return folder;
}

/** Runs the commands at the top of an example, and gives what each printed. */
function follow(example, target = "native64") {
  using folder = copyOf("examples/foreign");
  const cwd = folder.file("examples/foreign");
  const commands = Deno.readTextFileSync(join(cwd, example)).matchAll(/^\/\/ {3}(\S+) (.*)$/gm);
  return Array.from(commands, ([, program, rest]) => {
    const [args, redirect] = rest.split(" > ");
    const path = program === "deno" ? Deno.execPath() : rustcFor(target);
    const printed = run(path, args.split(" "), cwd);
    if (redirect !== undefined) Deno.writeTextFileSync(join(cwd, redirect), printed);
    return printed;
  });
}

const runExample = (name, ...args) => run(Deno.execPath(), ["run", "-A", name, ...args], EXAMPLES);

for (const [example, target] of [["wasm.ts", "wasm32"], ["native.ts", "native64"]]) {
  Deno.test(`the commands at the top of examples/foreign/${example} build and run it`, () => {
    const printed = follow(example, target).at(-1);
    assert.equal(printed, "Rust counted 3 corners\nRust made a circle of 2\n");
  });
}

Deno.test("the zlib example's types match zlib.h, and a file makes the round trip", () => {
  const [check, printed] = follow("zlib.ts");
  assert.match(check, /^same +Status\nsame +z_stream\nCompared 2 types/);
  const [, before, after] = printed.match(/^(\d+) bytes became (\d+), and came back whole\n/);
  assert.equal(Number(before), Deno.statSync(join(EXAMPLES, "list.ts")).size);
  assert.ok(256 < after && after < before * 0.6, "it shrinks, and takes several chunks");
  assert.match(printed, /Z_DATA_ERROR: incorrect header check/);
  assert.match(runExample("zlib.ts", "/dev/null"), /^0 bytes became 8, and came back whole/);
});

Deno.test("the listing's types match the C library's headers, and it agrees with Deno", () => {
  const [check, printed] = follow("list.ts");
  assert.match(check, /Compared 4 types .* 0 different, 0 missing/);
  assert.doesNotMatch(check, /unchecked|warning/);
  assert.match(printed, /^list\.ts\t/m);

  using folder = folderOf();
  const long = "n".repeat(255);
  for (const [name, text, mode] of [["grüße.txt", "hello", 0o640], [long, "", 0o600]]) {
    folder.write(name, text);
    Deno.chmodSync(folder.file(name), mode);
    Deno.utimeSync(folder.file(name), 0, 86_400);
  }
  Deno.symlinkSync("nowhere", folder.file("link"));
  const [{ username }, time] = [userInfo(), "1970-01-02T00:00:00.000Z"];
  assert.deepEqual(runExample("list.ts", folder.path).trimEnd().split("\n"), [
    `grüße.txt\tDT_REG\t640\t${username}\t5\t${time}`,
    "link\tDT_LNK\t?\t?\t?\t?",
    `${long}\tDT_REG\t600\t${username}\t0\t${time}`,
  ]);
});

Deno.test("in Node, the manual's program reads and writes a native struct through koffi", () => {
  using folder = folderOf({ "package.json": '{ "type": "module" }' });
  run(
    "npm",
    ["install", "--ignore-scripts", "--prefer-offline", "--no-audit", "koffi@3"],
    folder.path,
  );
  run(Deno.execPath(), ["bundle", "-o", folder.file("evolvebox.js"), "mod.ts"], ROOT);
  const manual = Deno.readTextFileSync(join(ROOT, "docs/reference/foreign-memory.md"));
  folder.write(
    "program.js",
    manual.match(/```js ignore\n([^`]*"koffi"[^]*?)```/)[1].replace(
      "@evolvebox/core",
      "./evolvebox.js",
    ),
  );
  assert.equal(run("node", ["program.js"], folder.path), "2001 9 9 GMT\n1000086400\n");
});
