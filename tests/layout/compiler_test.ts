// How `--against` runs the compiler, which is a shell script here, and what it says when that fails.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { t } from "../../mod.ts";
import { assertFails, cliWith } from "../support/cli.ts";
import { assertMentions } from "../support/wording.ts";
import { withExports } from "./modules.ts";

/** The script notes its arguments, and then does `action` with `$output` set. */
function withCompiler(action, use) {
  return withExports({ Row: t.u8 }, (path, folder) => {
    folder.write("cc", `printf '%s\\n' "$@" > "$0.log"; for output; do :; done; ${action}`);
    const script = `sh "${folder.file("cc")}"`;
    const logged = () => Deno.readTextFileSync(folder.file("cc.log")).trimEnd().split("\n");
    return use({ against: ["layout", path, "--against"], script, logged, folder });
  });
}

Deno.test("the compiler gets its flags, each header, and a source that is then removed", () =>
  withCompiler("exit 1", async ({ against, script, logged, folder }) => {
    const [spaced, withComma] = ["my own.h", "a,b.h"].map((name) => folder.file(name));
    for (const name of ["my own.h", "a,b.h"]) folder.write(name, "");
    const variables = { CC: `${script} -D'a "$'`, CPPFLAGS: `-I"x y"z \t-D*;`, CFLAGS: "-O2" };
    for (const headers of [["sys/c++-2.h", spaced], [withComma]]) {
      await cliWith(variables, ...against, headers.join(" , "));
      const words = logged();
      const [input, option] = words.splice(-3);
      assert.deepEqual([...words, option], [
        ...['-Da "$', "-Ix yz", "-D*;", "-O2"],
        ...headers.flatMap((header) => ["-include", header]),
        ...["-c", "-w", "-fno-lto", "-o"],
      ]);
      assert.ok(input.endsWith(".c") && !existsSync(dirname(input)), input);
    }
    await cliWith({ CC: "unused" }, ...against, "z.h", "--cc", `${script} -own`);
    assert.equal(logged()[0], "-own");
  }));

Deno.test("a header or a compiler that is not there is named", () =>
  withCompiler("exit 1", async ({ against, folder }) => {
    for (const header of ["@z.h", "z.h;", folder.path]) {
      await assertFails(1, [...against, header], `header "${header}": there is no such file`);
    }
    for (const [name, reason] of [["gone", "no such program"], ["cc", "cannot be started"]]) {
      const line = [...against, "z.h", "--cc", `"${folder.file(name)}"`];
      await assertFails(1, line, `compiler ${folder.file(name)}`, reason, "Install", "--cc");
    }
    await assertFails(2, [...against, "z.h", "--cc", " "], "its name is blank");
  }));

Deno.test("what a failing compiler says is passed on, up to twelve lines", async () => {
  const lines = Array.from({ length: 12 }, (_, at) => `a.h:${at + 1}: error`).join("\n");
  for (
    const [action, ...mentions] of [
      ['printf junk > "$output"', "it is not a little-endian object file"],
      ["seq -f 'a.h:%g: error' 20 >&2; exit 1", "Cannot compile a.h", `:\n${lines}\nGive it flags`],
    ]
  ) {
    await withCompiler(action, async ({ against, script }) => {
      const { code, out, err } = await cliWith({}, ...against, "a.h", "--cc", script);
      assert.deepEqual([code, out], [1, ""]);
      assertMentions(err, ...mentions);
    });
  }
});
