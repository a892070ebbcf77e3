import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { run, rustcFor, scratchFolder } from "./toolchain.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

for (const [example, target] of [["wasm.ts", "wasm32"], ["native.ts", "native64"]]) {
  Deno.test(`the commands at the top of examples/foreign/${example} build and run it`, () => {
    using folder = scratchFolder();
    for (const path of ["deno.json", "mod.ts", "src", "examples/foreign"]) {
      Deno.mkdirSync(dirname(folder.file(path)), { recursive: true });
      run("cp", ["-R", join(ROOT, path), folder.file(path)]);
    }
    const cwd = folder.file("examples/foreign");
    const commands = Deno.readTextFileSync(join(cwd, example)).matchAll(/^\/\/ {3}(\S+) (.*)$/gm);
    const programs = { deno: Deno.execPath(), rustc: rustcFor(target) };
    let printed;
    for (const [, program, rest] of commands) {
      const [args, redirect] = rest.split(" > ");
      printed = run(programs[program], args.split(" "), cwd);
      if (redirect !== undefined) Deno.writeTextFileSync(join(cwd, redirect), printed);
    }
    assert.equal(printed, "Rust counted 3 corners\nRust made a circle of 2\n");
  });
}
