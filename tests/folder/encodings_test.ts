// From a file's bytes to its text.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { decode } from "./internals.ts";
import { listOf } from "./folder_support.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { assertError, assertRefused, thrownBy } from "../support/wording.ts";
import { character } from "../model/leaf_arbitraries.ts";
import { INVALID } from "./support.ts";

const ENCODERS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(text, "utf16le").swap16(),
};
const ENCODINGS = Object.keys(ENCODERS);
const line = fc.string({ unit: character.filter((it) => !"\r\n\x1a".includes(it)), maxLength: 3 });
const lines = fc.array(line, { maxLength: 3 }).map((rest) => ["-- a", ...rest]);
const mark = oneOf("", "\ufeff");

propertyOfRows("a file reads the same in any encoding, with any line ends", 14, ENCODINGS, () => [
  lines,
  mark,
  oneOf("\n", "\r\n", "\r"),
  oneOf("", "\x1a"),
], (encoding, lines, mark, lineEnd, dosEnd) => {
  const bytes = ENCODERS[encoding](mark + lines.join(lineEnd) + dosEnd);
  assert.deepEqual(listOf({ "1_a.sql": bytes }), [{ name: "1_a", sql: lines.join("\n") }]);
});

property("beside a plain line feed, a carriage return is data", 40, [
  written(/(a|\r|\r\n){0,3}b\n(a|\r|\r\n){0,3}/),
], (text) => assert.equal(decode(Buffer.from(text), "a.sql"), text));

propertyOfRows("bytes that are no text are refused with their line", 12, ENCODINGS, () => [
  lines,
  lines,
  mark,
], (encoding, above, below, mark) => {
  const encode = ENCODERS[encoding];
  const wrong = encoding === "UTF-8" ? Buffer.from("é", "latin1") : encode("\ud800");
  const before = mark + above.join("\n").replaceAll("\ufffd", "");
  const bytes = Buffer.concat([encode(before), wrong, encode(below.join("\n"))]);
  const error = thrownBy(() => decode(bytes, "a.sql"));
  const place = `a.sql, line ${above.length}: `;
  assertError(error, { ...INVALID, line: above.length }, place, `valid ${encoding}. Save it`);
  assert.ok(error.cause instanceof TypeError);
});

Deno.test("UTF-32 is refused, and a zero or two do not make UTF-16", () => {
  const read = (hex) => decode(Buffer.from(hex, "hex"), "a.sql");
  for (const hex of ["fffe0000", "0000feff"]) {
    assertRefused(() => read(hex), INVALID, "UTF-32. Save");
  }
  assert.deepEqual(["fffe0041", "fffe4100"].map(read), ["\u4100", "A"]);
  for (const hex of ["2d002d2d", "2d2d2d00", "002d2d2d", "2d2d002d", "0000002d", "2d000000"]) {
    assert.equal(read(hex), Buffer.from(hex, "hex").toString());
  }
});
