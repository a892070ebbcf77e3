// The names that emitted code gives to a module's exports, and the modules that are refused.
import assert from "node:assert/strict";
import fc from "fast-check";
import { stages, t } from "../../mod.ts";
import { cli, cliJson } from "../cli/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertFails, oneOf } from "../cli/command_line_support.ts";
import { withExports } from "./modules.ts";
import { C_WORDS, plainName, RUST_TYPES, RUST_WORDS } from "./names.ts";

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

asyncProperty("a name is mended only if it must be, and then displaces no other", 12, [
  plainName.map((name) => `${name}9`),
  oneOf("c", "rust"),
], (stem, language) => {
  const reserved = language === "c" ? C_WORDS : [...RUST_WORDS, ...RUST_TYPES];
  const kept = [...KEPT, language === "c" ? "Box" : "int", "%_b", "%_b_2"];
  const pairs = [
    ...MENDED,
    ...reserved.map((word) => [word, `${word}_`]),
    ...kept.map((name) => [name, name]),
    ...[["% b", "%_b_3"], ["%-b", "%_b_4"]],
  ].map((pair) => pair.map((text) => text.replace("%", stem)));
  return withExports(Object.fromEntries(pairs.map(([name]) => [name, t.u8])), async (path) => {
    const { out } = await cli("layout", path, "--emit", language);
    const found = out.matchAll(DECLARATIONS[language])
      .map(([, identifier, note]) => [note ? JSON.parse(note) : identifier, identifier]);
    assert.deepEqual(new Map(found), new Map(pairs));
  });
});

const NO_TYPES = [
  ...[1, null, undefined, () => {}, [t.u8], t.bits(t.u8, 1), t.aligned(t.u8, 2)],
  ...[{ codec() {} }, { recipe: { form: "u8" } }, { codec() {}, recipe: {} }],
  ...[{ plan() {} }, { types: [] }],
];
const COPIES = [{ codec() {}, recipe: t.u8.recipe }, { plan() {}, types: stages(t.u8).types }];

asyncProperty("other exports are passed over, but not another copy's types", 12, [
  fc.noBias(fc.shuffledSubarray(NO_TYPES, { minLength: 6 })),
  oneOf(...COPIES),
], async (others, Copy) => {
  await withExports(
    { ...others },
    (path) => assertFails(1, ["layout", path], `Cannot find a type in ${path}: export something`),
  );
  await withExports({ ...others, Own: t.u8 }, async (path) => {
    assert.deepEqual((await cliJson("layout", path)).types.map(({ name }) => name), ["Own"]);
  });
  await withExports(
    { Own: t.u8, Copy },
    (path) =>
      assertFails(1, ["layout", path], `Copy in ${path}`, "another copy", "Run the command from"),
  );
});

asyncProperty("a module that fails is named, with what it threw", 12, [
  plainName,
  oneOf(
    ['new Error("%")', ""],
    ['"%"', ""],
    ['{ message: "%", code: "ERR_UNKNOWN_FILE_EXTENSION" }', ". Compile it to JavaScript first"],
  ),
], (word, [thrown, hint]) =>
  withExports({}, async (path, folder) => {
    folder.write("types.mjs", `throw ${thrown.replace("%", word)};`);
    assert.equal((await cli("layout", path)).err, `error: Cannot load ${path}: ${word}${hint}`);
    for (const other of [`${path}x`, folder.path]) {
      await assertFails(1, ["layout", other], `Cannot load ${other}: there is no such file`);
    }
  }));

asyncProperty("a type without end is refused", 1, [
  fc.array(oneOf(t.option, t.box, (inner) => t.array(inner, 1)), { maxLength: 2 }),
], async (wrappers) => {
  const around = (make) => wrappers.reduce((inner, wrap) => wrap(inner), t.box(t.lazy(make)));
  const Loop = around(() => Loop);
  const chain = () => t.box(t.lazy(chain));
  const record = () => t.struct({ next: t.box(t.lazy(record)) }, { name: "Link" });
  for (const type of [Loop, chain()]) {
    await withExports(
      { List: type },
      (path) => assertFails(1, ["layout", path], "describe List: it holds itself with no t.struct"),
    );
  }
  await withExports(
    { List: around(record) },
    (path) => assertFails(1, ["layout", path], "over 10000 types: does a t.lazy make new ones?"),
  );
});
