// The names that emitted code gives to a module's exports, and the modules that are refused.
import assert from "node:assert/strict";
import { stages, t } from "../../mod.ts";
import { assertFails, cli, cliJson } from "../support/cli.ts";
import { withExports } from "./modules.ts";
import { C_WORDS, GROWABLE_NAMES, RUST_TYPES, RUST_WORDS } from "./names.ts";

/** A name that no language takes, and its identifier. `%` is a plain name. */
const MENDED = [
  ["% - a", "%_a"],
  ["%é\ufb01", "%efi"],
  ["%名٣", "%u540du663"],
  ["%🦀", "%_"],
  ["9%", "x9%"],
  ["_A%", "x_A%"],
  ["__%", "x__%"],
];
/** These only look like reserved words, or are those of the other language. */
const KEPT = ["_%", "_1%", "%_int8_t", "int8_t_%", "%Align4", "Align4%", "Align", "INT8_MAXI"];

const DECLARATIONS = {
  c: /^typedef uint8_t (\w+);(?: \/\/ (".*"))?$/gm,
  rust: /^pub type (\w+) = u8;(?: \/\/ (".*"))?$/gm,
};

function assertMended(language) {
  const reserved = language === "c" ? C_WORDS : [...RUST_WORDS, ...RUST_TYPES];
  const kept = [...KEPT, language === "c" ? "Box" : "int", "%_b", "%_b_2", ...GROWABLE_NAMES];
  const pairs = [
    ...MENDED,
    ...reserved.map((word) => [word, `${word}_`]),
    ...kept.map((name) => [name, name]),
    ...[["% b", "%_b_3"], ["%-b", "%_b_4"]],
  ].map((pair) => pair.map((text) => text.replace("%", "row9")));
  return withExports(Object.fromEntries(pairs.map(([name]) => [name, t.u8])), async (path) => {
    const { out } = await cli("layout", path, "--emit", language);
    const found = out.matchAll(DECLARATIONS[language])
      .map(([, identifier, note]) => [note ? JSON.parse(note) : identifier, identifier]);
    assert.deepEqual(new Map(found), new Map(pairs));
  });
}

Deno.test("a name is mended only if it must be, and then displaces no other", async () => {
  for (const language of ["c", "rust"]) await assertMended(language);
});

Deno.test("a type gives way to Rust's growable twins where those are declared", async () => {
  await withExports({ FfiVec: t.u8, Names: t.vec(t.growableString) }, async (path) => {
    const { out } = await cli("layout", path, "--emit", "rust");
    assert.match(out, /pub type FfiVec_ = u8;/);
    assert.match(out, /pub type Names = FfiVec<FfiString>;/);
  });
});

Deno.test("other exports are passed over, but not another copy's types", async () => {
  const others = [1, null, undefined, () => {}, [t.u8], t.bits(t.u8, 1), t.aligned(t.u8, 2), {}];
  await withExports(
    { ...others },
    (path) => assertFails(1, ["layout", path], `Cannot find a type in ${path}: export something`),
  );
  await withExports({ ...others, Own: t.u8 }, async (path) => {
    assert.deepEqual((await cliJson("layout", path)).types.map(({ name }) => name), ["Own"]);
  });
  for (const Copy of [t.u8, stages(t.u8)].map(asOfAnotherCopy)) {
    await withExports(
      { Own: t.u8, Copy },
      (path) =>
        assertFails(1, ["layout", path], `Copy in ${path}`, "another copy", "Run the command from"),
    );
  }
});

/** It has every member of `value`, and is of none of the library's classes. */
function asOfAnotherCopy(value) {
  const get = (_, key) => key === "types" ? value.types?.map(asOfAnotherCopy) : value[key];
  return new Proxy({}, { get });
}

Deno.test("a module that fails is named, with what it threw", async () => {
  for (
    const [thrown, hint] of [
      ['new Error("broken")', ""],
      ['"broken"', ""],
      [
        '{ message: "broken", code: "ERR_UNKNOWN_FILE_EXTENSION" }',
        ". Compile it to JavaScript first",
      ],
    ]
  ) {
    await withExports({}, async (path, folder) => {
      folder.write("types.mjs", `throw ${thrown};`);
      assert.equal((await cli("layout", path)).err, `error: Cannot load ${path}: broken${hint}`);
      for (const other of [`${path}x`, folder.path]) {
        await assertFails(1, ["layout", other], `Cannot load ${other}: there is no such file`);
      }
    });
  }
});

Deno.test("a type without end is refused", async () => {
  const Loop = t.option(t.box(t.lazy(() => Loop)));
  const chain = () => t.box(t.lazy(chain));
  const record = () => t.struct({ next: t.box(t.lazy(record)) }, { name: "Link" });
  for (
    const [List, message] of [
      [Loop, "describe List: it holds itself with no t.struct"],
      [chain(), "describe List: it holds itself with no t.struct"],
      [record(), "over 10000 types. If a t.lazy makes a new type"],
    ]
  ) await withExports({ List }, (path) => assertFails(1, ["layout", path], message));
});
