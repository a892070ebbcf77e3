// The line that a leak is blamed on, however the runtime writes its stacks.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, t, TracingAllocator } from "../../mod.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { between, word } from "./support.ts";
import { replaced } from "../support/replaced.ts";

const tracing = () => new TracingAllocator(new Heap(), { stacks: true });

property("a block's origin is its caller's line alone, however deep it was made", 20, [
  between(0, 4),
  between(0, 20),
], (depth, limit) => {
  let [type, value] = [t.string, "text"];
  for (let level = 0; level < depth; level++) [type, value] = [t.box(t.slice(type)), [value]];
  const tracer = tracing();
  const [, line] = /origins_test\.ts:(\d+)/.exec(new Error().stack);
  using _ = replaced(Error, { stackTraceLimit: limit });
  Box.new(type, value, tracer);
  assert.equal(Error.stackTraceLimit, limit);
  const origins = tracer.live.map(({ origin }) => origin.replace(/:\d+$/, ""));
  assert.deepEqual(origins, new Array(depth + 2).fill(`${import.meta.url}:${Number(line) + 2}`));
  assert.ok(tracer.leakReport().endsWith(`, made at ${tracer.live.at(-1).origin}`));
});

/** How V8, with a name and without, and Firefox and Safari write a frame. */
const STYLES = [
  (name, place) => ["    at ", `${name} (${place})`],
  (_name, place) => ["    at ", place],
  (name, place) => ["", `${name}@${place}`],
];
const FOLDERS = [
  "file:///app/node_modules/@evolvebox/core/",
  "https://jsr.io/@evolvebox/core/1.0.0/src/",
  "/a cat (old)/lib/",
  "C:\\app\\lib\\",
];
const position = fc.tuple(between(1, 999), between(1, 99)).map((numbers) => numbers.join(":"));

function originUnder(lines) {
  const tracer = tracing();
  using _ = replaced(globalThis, {
    Error: function () {
      this.stack = lines?.join("\n");
    },
  });
  tracer.allocate(1, 1);
  return tracer.live[0].origin;
}

property("the origin is the first frame outside the library, or all of a bundle's", 60, [
  oneOf(...STYLES),
  oneOf(...FOLDERS),
  fc.array(fc.tuple(word, position), { minLength: 4, maxLength: 6 }),
], (style, folder, places) => {
  // Parentheses in a path cannot be told from those around it.
  fc.pre(style !== STYLES[1] || !folder.includes("("));
  const stackOf = (fileAt) => places.map(([name, at], i) => style(name, `${fileAt(i)}.js:${at}`));
  const own = [`${folder}memory${folder.at(-1)}call_site`, `${folder}box`];
  const frames = stackOf((at) => own[at] ?? "/app/main");
  // Neither a heading nor a built-in function is a place.
  const linesOf = (
    frames,
  ) => [
    "Error",
    ...frames.flatMap((it) => [it.join(""), "    at Array.map (<anonymous>)", "1:2:3 x"]),
  ];
  assert.equal(originUnder(linesOf(frames)), frames[2][1]);
  assert.equal(originUnder(linesOf(frames.slice(0, 2))), undefined);
  assert.equal(originUnder(undefined), undefined);

  const bundled = stackOf(() => `${folder}bundle`);
  assert.equal(originUnder(linesOf(bundled)), bundled.map(([, text]) => text).join(" < "));
});
