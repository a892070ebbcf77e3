import assert from "node:assert/strict";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { pinnedNames, pinnedSignatures, surface } from "./surface.ts";

const current = surface();
const PARTS =
  /^(?<owner>\S+ \w+)(?<member>\.[^(:]+)?(?:\((?<parameters>.*)\))?(?<notes>.*?)(?: extends (?<parent>\w+))?$/;
const known = current.names.map((line) => PARTS.exec(line)?.groups).filter(Boolean);

/** A class and those that it extends. `BoxConstructors`, once its base class, now names `Box`. */
function lineage(name) {
  const owner = name.replace("BoxConstructors", "Box");
  const parent = known.find((line) => line.owner === owner && line.parent)?.parent;
  return [owner, ...parent ? lineage(owner.replace(/\w+$/, parent)) : []];
}

/** Whether every call with the old parameters is still good: they may have become optional. */
function takes(now, before) {
  if (now === undefined || before === undefined) return now === before;
  const old = before.split(", ").filter(Boolean);
  const kept = now.split(", ").filter(Boolean);
  return kept.length >= old.length &&
    kept.every((name, at) =>
      at < old.length ? [old[at], `${old[at]}?`].includes(name) : name.endsWith("?")
    );
}

function stillHolds(line) {
  const old = PARTS.exec(line)?.groups;
  if (old === undefined) return current.names.includes(line);
  const owners = lineage(old.owner);
  if (old.parent) return owners.includes(lineage(old.owner.replace(/\w+$/, old.parent))[0]);
  return current.names.includes(line) ||
    known.some((now) =>
      (old.member ? owners : [old.owner]).includes(now.owner) && now.member === old.member &&
      now.notes === old.notes && takes(now.parameters, old.parameters)
    );
}

Deno.test("every released name is still there, and takes what it took", () => {
  assert.deepEqual(pinnedNames().filter((line) => !stillHolds(line)), []);
  for (
    const broken of [
      ". Box.nothing()",
      ". Box.map(type)",
      ". Box.map(type, f, more)",
      ". Heap: class extends Box",
    ]
  ) {
    assert.equal(stillHolds(broken), false, broken);
  }
});

Deno.test("no name or type changes unnoticed", () => {
  const advice = "if this is meant, and breaks no program, run tests/release/surface.ts";
  const changes = (now, pinned) => [...new Set(now).symmetricDifference(new Set(pinned))];
  assert.deepEqual(changes(current.signatures, pinnedSignatures()), [], advice);
  assert.deepEqual([...new Set(current.names).difference(new Set(pinnedNames()))], [], advice);
});

Deno.test("the npm package is the JSR package", () => {
  const built = Object.entries(config.exports)
    .map(([entry, path]) => [entry, path.replace("./", "./dist/").replace(/\.ts$/, ".js")]);
  assert.deepEqual(manifest.exports, Object.fromEntries(built));
  assert.deepEqual([manifest.name, manifest.version], [config.name, config.version]);
  assert.deepEqual(Object.keys(manifest).filter((key) => /dependencies/i.test(key)), []);
});
