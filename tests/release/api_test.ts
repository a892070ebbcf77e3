import assert from "node:assert/strict";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { pinned, surface } from "./surface.ts";

// `BoxConstructors` was released as the base class of `Box`, and is now another name for it.
function restated(line) {
  return line.replace("extends BoxConstructors", "extends LightPointer")
    .replace(/^\. BoxConstructors(?=\.|: class)/, ". Box");
}

Deno.test("every public name is still there, and no new one slips in", () => {
  const released = new Set(pinned().map(restated));
  const current = new Set(surface());
  assert.deepEqual([...released.difference(current)], [], "a released name was removed or changed");
  assert.deepEqual(
    [...current.difference(released)],
    [],
    "add these to api.txt, if they are meant",
  );
});

Deno.test("the npm package is the JSR package", () => {
  const built = Object.entries(config.exports)
    .map(([entry, path]) => [entry, path.replace("./", "./dist/").replace(/\.ts$/, ".js")]);
  assert.deepEqual(manifest.exports, Object.fromEntries(built));
  assert.deepEqual([manifest.name, manifest.version], [config.name, config.version]);
  assert.deepEqual(Object.keys(manifest).filter((key) => /dependencies/i.test(key)), []);
});
