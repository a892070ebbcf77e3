// An emitted header is read back, and must declare the module's types as the docs say.
import assert from "node:assert/strict";
import { cli, cliJson } from "../support/cli.ts";
import { layout, stagesLayout } from "../reference/layout.ts";
import { discriminant, isCString, isGrowable, isPointer, leaf, ref } from "../reference/types.ts";
import { asyncProperty } from "../support/property.ts";
import { CHeader } from "./c_reader.ts";
import { anyTarget, modules, withTypes } from "./modules.ts";
import { hasFields, isErased, isRecord, membersOf, notation, numberOf } from "./named_types.ts";
import { partsOf, reachedFrom, seen, tagOf } from "./named_types.ts";

/** What C has no type for, and takes an integer for. */
const STAND_INS = { char: "u32", host: "usize" };
const own = (name, type) => ({ name, type, isRaised: false });

/** Compares types with what the header has for them. */
class Comparison {
  #met = new Map();
  #target;

  constructor(target) {
    this.#target = target;
  }

  check(outer, found) {
    const type = seen(outer);
    const { kind } = type;
    if (type.width || type.bigEndian) {
      const number = type.width ? numberOf(type) : numberOf(type).replace("f", "u");
      const { width, bigEndian } = type;
      return assert.deepEqual([found.kind, found.width, found.bigEndian], [
        number,
        width,
        bigEndian,
      ]);
    }
    if (kind === "option" && isPointer(type.inner)) return this.check(type.inner, found);
    if (kind === "ptr" || kind === "ref" || isPointer(type)) return this.#pointer(type, found);
    if (isRecord(type)) return this.#record(type, found);
    if (kind === "option") {
      return this.#helper(type, found, [own("is_some", leaf("u8")), own("value", type.inner)]);
    }
    if (kind === "unit") return this.#helper(type, found, []);
    if (kind === "array" || kind === "chars") {
      assert.deepEqual([found.kind, found.length], ["array", type.length ?? type.size]);
      return this.check(type.inner ?? leaf("str"), found.inner);
    }
    if (kind === "str" || kind === "cstr") return assert.ok(found.isText);
    assert.deepEqual(
      found,
      kind === "void" ? { kind, isOpen: true } : leaf(STAND_INS[kind] ?? kind),
    );
  }

  #pointer(type, found) {
    const [pointee] = type.kind === "ptr" || isErased(type) ? [leaf("void")] : partsOf(type);
    const isWide = isErased(type) ||
      (type.kind !== "ref" && !isCString(type) && /^(slice|c?str)$/.test(pointee.kind));
    if (isWide) {
      const address = own("address", ref(pointee.kind === "slice" ? pointee.inner : pointee));
      return this.#helper(type, found, [
        address,
        own(isErased(type) ? "id" : "length", leaf("usize")),
        ...isGrowable(type) ? [own("capacity", leaf("usize"))] : [],
      ]);
    }
    assert.equal(found.kind, "ref");
    let to = seen(pointee);
    // C has no pointer to an array of an unfinished type, so that one points to an element.
    const lengths = (type) => type.kind === "array" ? 1 + lengths(seen(type.inner)) : 0;
    const isInCycle = () => reachedFrom(to).some((part) => part.recursive && partsReach(part, to));
    while (lengths(to) > lengths(found.to) && isInCycle()) to = seen(to.inner);
    this.check(to, found.to);
  }

  /** A struct that stands for a type of Rust's, and is named after it. */
  #helper(type, found, members) {
    if (!reachedFrom(type).some(isRecord)) {
      const words = notation(type).replaceAll("()", "Unit").replace(/^Box<\[(?=.*\]>$)/, "Slice ");
      assert.match(found.identifier, RegExp(`^${words.match(/\w+/g).join("_")}(_\\d+)?$`));
    }
    assert.deepEqual([found.kind, found.name], ["struct", found.identifier]);
    assert.deepEqual(found.checked, members.slice(1).map(({ name }) => name));
    this.#members(members, found.members);
  }

  /** Gives the identifiers of those whose offset can be asserted. */
  #members(members, found) {
    const traits = ({ name, isRaised }) => [name, isRaised];
    assert.deepEqual(found.map(traits), members.map(traits));
    for (const [at, { type }] of members.entries()) this.check(type, found[at].type);
    return found.filter(({ type }) => !type.width).map(({ identifier }) => identifier);
  }

  #record(type, found) {
    if (this.#met.has(type)) return assert.equal(found, this.#met.get(type));
    this.#met.set(type, found);
    const [expected, measured] = [type, found].map((it) => layout(it, this.#target));
    assert.deepEqual([measured.size, measured.align], [expected.size, expected.align]);
    if (type.kind === "enum") return this.#enum(type, found);
    assert.deepEqual([found.kind, found.name, found.tags], [type.kind, type.label, []]);
    assert.deepEqual(measured.offsets, expected.offsets);
    assert.deepEqual(found.checked, this.#members(membersOf(type, this.#target), found.members));
  }

  #enum(type, found) {
    const prefix = `${found.identifier}_`;
    const tags = found.tags.map(({ identifier, value, note }) => {
      const name = note && JSON.parse(note);
      assert.notEqual(identifier, prefix + name, "The note says nothing");
      return [name ?? identifier.slice(prefix.length), value];
    });
    assert.deepEqual(tags, type.variantNames.map((name, tag) => [name, discriminant(type, tag)]));
    assert.equal(found.name, type.label);
    if (!hasFields(type)) return assert.equal(found.kind, tagOf(type).kind);

    const [isC, tag] = [type.repr.startsWith("C"), own("tag", tagOf(type))];
    assert.equal(found.kind, isC ? "struct" : "union");
    this.#members([tag], found.members.slice(0, 1));
    const bodies = isC ? [...found.members[1].type.members] : found.members.slice(1);
    const paths = type.variantNames.flatMap((name, at) => {
      const members = membersOf(type, this.#target, at);
      if (members.length === 0) return [];
      const { identifier, name: said, type: body } = bodies.shift();
      assert.equal(said, name);
      return this.#members(isC ? members : [tag, ...members], body.members).slice(isC ? 0 : 1)
        .map((field) => `${identifier}.${field}`);
    });
    assert.deepEqual([found.checked, bodies], [paths, []]);
  }
}

const partsReach = (record, type) => reachedFrom(...partsOf(record)).includes(type);

asyncProperty("an emitted C header declares each type, and asserts its layout", 30, [
  modules(),
  anyTarget,
], ({ exports, roots, steps }, target) =>
  withTypes(exports, async (path) => {
    const args = ["layout", path, "--target", target, "--emit", "c"];
    const { source, ...rest } = await cliJson(...args);
    assert.deepEqual(rest, { exit: 0, target, language: "c" });
    if (roots.length === 1) assert.equal((await cli(...args)).out, source);

    const header = new CHeader(source, target);
    const comparison = new Comparison(target);
    const identifiers = [...roots, ...steps?.roots ?? []].map(([name, type]) => {
      const isAlias = seen(type).label !== name || seen(type).bigEndian;
      const own = [...header.types.values()].find((it) => it.name === name);
      const found = isAlias ? header.aliases.get(name) : { ...own, type: own };
      comparison.check(type, found.type);
      header.aliases.delete(name);
      return found.identifier;
    });
    assert.equal(header.aliases.size, 0);
    if (!steps) return assert.equal(header.sizes.size, 0);
    const { size, align } = stagesLayout(steps.roots.map(([, type]) => type), target);
    assert.deepEqual([...header.sizes], [[`${steps.stem}_SIZE`, size], [
      `${steps.stem}_ALIGN`,
      align,
    ]]);
    assert.equal(header.stageNames, identifiers.slice(roots.length).join(", "));
  }));
