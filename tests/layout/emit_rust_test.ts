// An emitted Rust module is read back, and laid out with the interpreter's arithmetic.
import assert from "node:assert/strict";
import { cliJson } from "../support/cli.ts";
import { layout, stagesLayout } from "../reference/layout.ts";
import { aligned, array, discriminant, isCString, isPlain, leaf } from "../reference/types.ts";
import { asyncProperty } from "../support/property.ts";
import { Lines, Names, NOTE } from "./emitted.ts";
import { anyTarget, modules, withTypes } from "./modules.ts";
import { hasFields, isErased, isRecord, membersOf, notation, numberOf } from "./named_types.ts";
import { reachedFrom, seen, tagOf } from "./named_types.ts";
import { RUST_WORDS } from "./names.ts";
import { ALLOW, readRust } from "./rust_reader.ts";

/** Rust cannot look into a union or through a raw owner, nor borrow from a packed struct. */
function derivable(type) {
  const isOpaque = reachedFrom(type).some((part) =>
    part.kind === "union" || part.kind === "evolveBox" || isErased(part) || isCString(part) ||
    (part.packed && !isPlain(part))
  );
  const copies = isPlain(type) ? ["Clone", "Copy"] : isOpaque ? [] : ["Clone"];
  return [...copies, ...isOpaque ? [] : ["Debug", "PartialEq"]];
}

/** Checks the fields of a struct, a union or a variant, and gives them as Rust would lay them out. */
class Fields {
  /** Each is { identifier, type, offset }. One that only aligns has no offset to assert. */
  list = [];
  /** Each is { identifier, type, bytes, start, offset }. */
  bitfields = [];
  #names = new Names(RUST_WORDS);

  constructor(lines, lead, members, checkType) {
    const [indent] = /^ */.exec(lead);
    const aligner = (pattern) => lines.accept(`${lead}(_align(?:_\\d+)?): \\[${pattern}; 0\\],`);
    for (const { name, type, offset, isRaised } of members) {
      if (type.width) {
        const [identifier, text, start, end, bytes, note] = lines
          .take(
            `${indent}// (\\w+): (\\w+), in bits (\\d+)\\.\\.(\\d+) of (_bits(?:_\\d+)?)${NOTE}`,
          );
        assert.deepEqual([this.#names.add(identifier, note), end - start], [name, type.width]);
        checkType(type, text);
        this.bitfields.push({ identifier, type, bytes, start: Number(start), offset });
        const [length] = lines.accept(`${lead}${bytes}: \\[u8; (\\d+)\\],`) ?? [];
        if (!length) continue;
        assert.equal(Number(length), Math.ceil(end / 8));
        this.#add(bytes, array(leaf("u8"), Number(length)), offset - start / 8);
        continue;
      }
      if (isRaised) {
        const [identifier, align] = aligner("Align(\\d+)");
        this.#add(identifier, aligned(leaf("unit"), Number(align)));
      }
      const [identifier, text, note] = lines.take(`${lead}(\\w+): ([^,]+),${NOTE}`);
      assert.equal(this.#add(identifier, type, offset, note), name);
      checkType(type, text);
    }
    const units = new Set(this.bitfields.map(({ type }) => numberOf(type)));
    for (const unit of units.difference(new Set(["u8", "i8", "bool"]))) {
      this.#add(aligner(unit)[0], array(leaf(unit), 0));
    }
    for (const { bytes, start, offset } of this.bitfields) {
      assert.equal(this.list.find((it) => it.identifier === bytes).offset + start / 8, offset);
    }
  }

  #add(identifier, type, offset, note) {
    this.list.push({ identifier, type, offset });
    return this.#names.add(identifier, note);
  }

  checkAccessors(lines) {
    for (const { identifier, type, bytes, start } of this.bitfields) {
      const number = numberOf(type);
      const place = `self.${bytes}, ${start}, ${type.width}, ${number[0] === "i"}`;
      const value = `get_bits(&${place}) ${number === "bool" ? "!= 0" : `as ${number}`}`;
      lines.expect(`    pub fn ${identifier}(&self) -> ${number} { ${value} }`);
      const rest = `(&mut self, value: ${number}) { set_bits(&mut ${place}, value as i128) }`;
      this.#names.add(
        ...lines.take(` {4}pub fn (set_${identifier}(?:_\\d+)?)${RegExp.escape(rest)}`),
      );
    }
  }
}

class Comparison {
  #met = new Map();
  #items;
  #target;

  constructor(items, target) {
    [this.#items, this.#target] = [items, target];
  }

  /** A type's text has at most one name in it, which leads to a declaration. */
  checkType = (type, text) => {
    let record;
    const [before, after] = notation(type, (named) => (record = named, "\0")).split("\0");
    if (!record) return assert.equal(text, before);
    const identifier = text.slice(before.length, text.length - after.length);
    assert.equal(text, before + identifier + after);
    if (this.#met.has(record)) return assert.equal(identifier, this.#met.get(record));
    this.#met.set(record, identifier);
    this.#declaration(record, identifier);
  };

  #declaration(type, identifier) {
    const { name, text } = this.#items.get(identifier);
    const [lines, traits] = [new Lines(text), derivable(type)];
    const [repr] = lines.take(/#\[repr\((.*)\)\]/);
    lines.expect(...traits.length > 0 ? [`#[derive(${traits.join(", ")})]`] : [], ALLOW);
    lines.take(`pub ${type.kind} ${identifier} \\{${NOTE}`);
    assert.equal(name, type.label);
    const [asRead, bodies] = type.kind === "enum"
      ? this.#variants(type, lines, repr)
      : this.#fields(type, lines, repr, identifier);

    const { size, align, offsets } = layout(asRead, this.#target);
    const expected = layout(type, this.#target);
    assert.deepEqual([size, align], [expected.size, expected.align]);
    lines.expect(`assert_layout!(${identifier}, size ${size}, align ${align});`);
    for (const [tag, { list, variant = "" }] of bodies.entries()) {
      for (const [at, { identifier: field, offset }] of list.entries()) {
        if (offset === undefined) continue;
        assert.equal(offsets?.[tag][at] ?? 0, offset);
        lines.expect(`assert_offset!(${identifier}, ${variant}${field}, ${offset});`);
      }
    }
    lines.end();
  }

  #fields(type, lines, repr, identifier) {
    const { packed, align } = type;
    assert.equal(
      repr,
      ["C", packed && `packed(${packed})`, align && `align(${align})`].filter(Boolean).join(", "),
    );
    const fields = new Fields(lines, "    pub ", membersOf(type, this.#target), this.checkType);
    lines.expect("}");
    if (type.kind === "struct" && fields.bitfields.length > 0) {
      lines.expect(ALLOW, `impl ${identifier} {`);
      fields.checkAccessors(lines);
      lines.expect("}");
    }
    return [{ ...type, fields: fields.list.map(({ type }) => type) }, [fields]];
  }

  #variants(type, lines, repr) {
    const [names, number] = [new Names(RUST_WORDS), tagOf(type).kind];
    const isValued = type.variants.some((_, tag) => discriminant(type, tag) !== tag);
    // Rust refuses `C, u8` without fields, and values beside fields unless the tag's type is named.
    assert.ok(hasFields(type) ? repr !== "C" || !isValued : !repr.includes(","), repr);
    assert.ok(repr === type.repr || (type.repr === "C" && (isValued || !hasFields(type))), repr);
    const bodies = type.variantNames.map((name, tag) => {
      const [members, value] = [membersOf(type, this.#target, tag), discriminant(type, tag)];
      const end = isValued ? ` = ${value},` : ",";
      const [identifier, note] = lines.take(` {4}(\\w+)${members.length ? " \\{" : end}${NOTE}`);
      assert.equal(names.add(identifier, note), name);
      const { list } = new Fields(lines, " ".repeat(8), members, this.checkType);
      if (members.length > 0) lines.expect(`    }${end}`);
      return { list, variant: `${identifier} = ${value}${number}, ` };
    });
    lines.expect("}");
    const variants = bodies.map(({ list }) => list.map(({ type }) => type));
    assert.equal(tagOf({ ...type, repr }).kind, number);
    return [{ ...type, repr, variants }, bodies];
  }
}

asyncProperty("an emitted Rust module declares each type, and asserts its layout", 30, [
  modules(),
  anyTarget,
], ({ exports, roots, steps }, target) =>
  withTypes(exports, async (path) => {
    const { source } = await cliJson("layout", path, "--target", target, "--emit", "rust");
    const { items, block } = readRust(source, target);
    const comparison = new Comparison(items, target);
    const all = [...roots, ...steps?.roots ?? []];
    let aliases = 0;
    const identifiers = all.map(([name, type]) => {
      const isAlias = seen(type).label !== name || seen(type).bigEndian === true;
      const [identifier, { text }] = [...items]
        .find(([, item]) => item.name === name && item.isAlias === isAlias);
      if (!isAlias) return comparison.checkType(type, identifier), identifier;
      aliases++;
      const [lines, { size, align }] = [new Lines(text), layout(type, target)];
      lines.expect(ALLOW);
      comparison.checkType(type, lines.take(`pub type ${identifier} = ([^/]+);${NOTE}`)[0]);
      lines.expect(`assert_layout!(${identifier}, size ${size}, align ${align});`);
      lines.end();
      return identifier;
    });
    const records = reachedFrom(...all.map(([, type]) => type)).filter(isRecord);
    assert.equal(items.size, records.length + aliases);

    if (!steps) return assert.equal(block, undefined);
    const { size, align } = stagesLayout(steps.roots.map(([, type]) => type), target);
    const allow = "#[allow(dead_code, non_upper_case_globals)]";
    const stageNames = identifiers.slice(roots.length).join(", ");
    assert.deepEqual(block.split("\n"), [
      `// The layout to allocate and free with, at each of ${stageNames}.`,
      ...[allow, `pub const ${steps.stem}_SIZE: usize = ${size};`],
      ...[allow, `pub const ${steps.stem}_ALIGN: usize = ${align};`],
    ]);
  }));
