// How `--against` runs the compiler, and what it says when that fails.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { t } from "../../../mod.ts";
import { Compiler } from "../../../src/cli/layout/against/compiler.ts";
import { asyncProperty, property } from "../../support/property.ts";
import { assertMentions, thrownBy } from "../../support/wording.ts";
import { folderOf } from "../../migrate/support.ts";
import { anyTarget, withExports } from "../modules.ts";
import { assertFails, oneOf, upTo } from "../../cli/command_line_support.ts";
import { cliCompiling, compilerOf } from "./stand_in.ts";

/** A part of an argument, as it is written and as it is meant. */
const piece = fc.oneof(
  fc.stringMatching(/^[\w=$*;-]{1,3}$/).map((text) => [text, text]),
  fc.stringMatching(/^[a '$]{0,2} [a ]{0,2}$/).map((text) => [`"${text}"`, text]),
  fc.stringMatching(/^[a "$]{0,2} [a ]{0,2}$/).map((text) => [`'${text}'`, text]),
);
const flags = fc.array(fc.array(piece, { minLength: 1, maxLength: 3 }), { maxLength: 2 })
  .map((words) => {
    const [written, meant] = [0, 1]
      .map((side) => words.map((pieces) => `-D${pieces.map((it) => it[side]).join("")}`));
    return { text: written.join(" \t"), words: meant };
  });

/** It notes its arguments, and does what the source says. */
const SCRIPT = `printf '%s\\n' "$@" > "$0.log"
for word; do input=$option; option=$output; output=$word; done
. "$input"`;
/** A source, and the result. */
const OUTCOMES = [
  ['printf made > "$output"', { object: "made" }],
  ['printf made > "$output"; printf é >&2; exit 1', { errors: "é" }],
  ["printf nothing >&2", { errors: "nothing" }],
  ["printf 'too many [-ferror-limit=]' >&2; exit 1", { errors: "too many [-ferror-limit=]" }],
];

property("the compiler gets its flags, each header, and a source that is then removed", 6, [
  fc.noBias(fc.tuple(flags, flags, flags)),
  fc.shuffledSubarray(["z.h", "sys/c++-2.h", "my own.h", "a,b.h"], { minLength: 1 }),
  fc.noBias(fc.shuffledSubarray(OUTCOMES, { minLength: 3 })),
], ([own, preprocessor, compiling], given, outcomes) => {
  using folder = folderOf({ "cc": SCRIPT, "my own.h": "", "a,b.h": "" });
  // Only a lone file can have a comma in its name.
  const headers = (given[0] === "a,b.h" ? ["a,b.h"] : given.filter((it) => it !== "a,b.h"))
    .map((name) => existsSync(folder.file(name)) ? folder.file(name) : name);
  const variables = { CPPFLAGS: preprocessor.text, CFLAGS: compiling.text };
  const command = `sh "${folder.file("cc")}" ${own.text}`;
  const compiler = new Compiler(headers.join(" , "), "wasm32", (it) => variables[it], command);
  const expected = [
    ...[own, preprocessor, compiling].flatMap(({ words }) => words),
    ...headers.flatMap((header) => ["-include", header]),
    ...["-w", "-fno-lto", "-c"],
  ];
  for (const [source, outcome] of outcomes) {
    const { object, errors } = compiler.compile(source);
    assert.deepEqual(object ? { object: String(object) } : { errors }, outcome);
    const logged = Deno.readTextFileSync(folder.file("cc.log")).trimEnd().split("\n");
    const [input, option, output] = logged.splice(-3);
    assert.deepEqual([logged, option], [expected, "-o"]);
    assert.match(`${input} ${output}`, /evolvebox-.*\w\.c .*\w\.o$/);
    assert.ok(!existsSync(dirname(input)));
    if (errors?.includes("limit")) expected.push("-ferror-limit=0");
  }

  const using = (headers, command) => new Compiler(headers, "native64", () => undefined, command);
  for (const header of ["-z.h", "@z.h", "z.h;", folder.path]) {
    const { message } = thrownBy(() => using(header));
    assert.equal(message, `Cannot read the header "${header}": there is no such file`);
  }
  for (
    const [name, reason] of [["gone", /: there is no such program\./], ["cc", /cannot be started/]]
  ) {
    const { message, cause } = thrownBy(() => using("z.h", `"${folder.file(name)}"`).compile(""));
    assertMentions(message, `Cannot run the C compiler ${folder.file(name)}`, "Install", "--cc");
    assert.match(message, reason);
    assert.ok(cause instanceof Error);
  }
});

asyncProperty("the compiler is --cc, $CC or the target's own, and is named if it is no use", 12, [
  anyTarget,
  oneOf(undefined, "gcc -I x"),
  oneOf(undefined, "tcc"),
  fc.integer({ min: 1, max: 20 }),
], (target, option, CC, count) =>
  withExports({ Row: t.u8 }, async (path) => {
    const name = option ?? (target === "wasm32" ? "clang --target=wasm32" : CC ?? "cc");
    const args = ["layout", path, "--against", "a.h,b.h", "--target", target];
    async function errorOf(answer) {
      const line = [...args, ...option ? ["--cc", option] : []];
      const { code, out, err } = await cliCompiling(answer, line, { CC });
      assert.deepEqual([code, out], [1, ""]);
      return err;
    }
    const [other, word] = target === "wasm32" ? ["native64", 8] : ["wasm32", 4];
    assertMentions(
      await errorOf(compilerOf({}, other)),
      `Cannot check layouts for ${target} with ${name}: its pointers have ${word} bytes.`,
      "--target or --cc",
    );
    assert.equal(
      await errorOf(() => ({ object: new Uint8Array(count) })),
      `error: Cannot read what ${name} made: it is no little-endian object file`,
    );
    const errors = upTo(count).map((line) => `a.h:${line}: error`);
    assertMentions(
      await errorOf(() => ({ errors: `\n${errors.join("\n")}\n` })),
      `Cannot compile a.h, b.h with ${name}:\n${errors.slice(0, 12).join("\n")}\nGive it flags`,
      "must come first",
    );
    await assertFails(2, [...args, "--cc", " ".repeat(count)], "its name is blank");
  }));
