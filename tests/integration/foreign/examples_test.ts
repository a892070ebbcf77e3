import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { folderOf } from "../../support/files.ts";
import { run, rustcFor } from "./toolchain.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
const EXAMPLES = join(ROOT, "examples/foreign");
const GUIDE = Deno.readTextFileSync(join(ROOT, "docs/rust-and-webassembly.md"));

const CONFIG = JSON.stringify({
  imports: {
    "@evolvebox/core": join(ROOT, "mod.ts"),
    "@evolvebox/core/ffi": join(ROOT, "src/ffi/mod.ts"),
  },
});

/** Runs a command of Deno's or rustc's, which may end with `> file`, and gives what it printed. */
function runLine(line, cwd, target) {
  const [command, redirect] = line.split(" > ");
  const [program, ...args] = command.split(" ");
  const printed = run(program === "deno" ? Deno.execPath() : rustcFor(target), args, cwd);
  if (redirect === undefined) return printed;
  Deno.writeTextFileSync(join(cwd, redirect), printed);
  return "";
}

/** Runs the commands at the top of an example, and gives what each printed. */
function follow(example, target = "native64") {
  using folder = folderOf();
  cpSync(EXAMPLES, folder.path, { recursive: true });
  folder.write("deno.json", CONFIG);
  const lines = Deno.readTextFileSync(folder.file(example)).matchAll(/^\/\/ {3}(\S.*)$/gm);
  const printed = Array.from(
    lines,
    ([, line]) => runLine(line.replace("../../", ROOT), folder.path, target),
  );
  for (const name of ["zlib_types.ts", "libc_types.ts"]) {
    const [fresh, kept] = [folder.path, EXAMPLES].map((at) =>
      Deno.readTextFileSync(join(at, name))
    );
    assert.equal(fresh, kept, `${name} is not what its command generates`);
  }
  return printed;
}

const runExample = (name, ...args) => run(Deno.execPath(), ["run", "-A", name, ...args], EXAMPLES);

for (const [example, target] of [["wasm.ts", "wasm32"], ["native.ts", "native64"]]) {
  Deno.test(`the commands at the top of examples/foreign/${example} build and run it`, () => {
    const printed = follow(example, target).at(-1);
    assert.ok(GUIDE.includes(`$ deno run --allow-read wasm.ts\n${printed}\`\`\``), printed);
  });
}

Deno.test("the guide's first program prints what the guide shows", () => {
  const [, first] = GUIDE.split(/^## /m);
  const files = first.matchAll(/^```\w+.*\n(\/\/ (\S+)\n[^]*?)^```/gm);
  using folder = folderOf({
    ...Object.fromEntries(Array.from(files, ([, text, name]) => [name, text])),
    "deno.json": CONFIG,
  });
  const commands = [...first.matchAll(/^\$ (.*)\n([^$`]*)/gm)];
  assert.equal(commands.length, 3);
  for (const [, command, shown] of commands) {
    const local = command.replace("jsr:@evolvebox/core/cli", join(ROOT, "src/cli/main.ts"));
    assert.equal(runLine(local, folder.path, "wasm32"), shown);
  }
});

Deno.test("the guide quotes the simulation as it is", () => {
  const bare = (text) => text.replace(/^ +/gm, "");
  const quotes = [...GUIDE.matchAll(/^```\w+.*\n\/\/ From (\S+)\n([^]*?)^```/gm)];
  assert.ok(quotes.length > 0);
  for (const [, name, quote] of quotes) {
    assert.ok(bare(Deno.readTextFileSync(join(EXAMPLES, name))).includes(bare(quote)), quote);
  }
});

Deno.test("the zlib example generates its types, and a file makes the round trip", () => {
  const [, printed] = follow("zlib.ts");
  const [, before, after] = printed.match(/^(\d+) bytes became (\d+), and came back whole\n/);
  assert.equal(Number(before), Deno.statSync(join(EXAMPLES, "list.ts")).size);
  assert.ok(256 < after && after < before * 0.6, "it shrinks, and takes several chunks");
  assert.match(printed, /gave -3: incorrect header check/);
  assert.match(runExample("zlib.ts", "/dev/null"), /^0 bytes became 8, and came back whole/);
});

Deno.test("the listing generates its types, and agrees with Deno", () => {
  const [, printed] = follow("list.ts");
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
    `grüße.txt\t640\t${username}\t5\t${time}`,
    "link\t?\t?\t?\t?",
    `${long}\t600\t${username}\t0\t${time}`,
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
  assert.equal(run("node", ["program.js"], folder.path), "10 1000086400\n");
});
