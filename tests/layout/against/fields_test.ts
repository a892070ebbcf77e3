// A random record, and a header made from it with changes anywhere. Each change is one finding.
import assert from "node:assert/strict";
import fc from "fast-check";
import { layout } from "../../reference/layout.ts";
import * as types from "../../reference/types.ts";
import { asyncProperty, weighted } from "../../support/property.ts";
import { bitfield, networkOrder, valuedEnum } from "../../model/c_type_arbitraries.ts";
import { anyTarget, withTypes } from "../modules.ts";
import { hasFields, isDeclared, membersOf, notation, tagOf } from "../named_types.ts";
import { counted, oneOf } from "../../cli/command_line_support.ts";
import { compare, difference, NO_VALUES, noConstant, statusOf } from "./stand_in.ts";

const { array, box, chars, CSTRING, isFloat, isPlain, isPointer, leaf, option, ref, struct } =
  types;

/** A field's name here and in C. The last is for padding. */
const NAMES = [["f%", "f%"], ["nextIn%", "next_in%"], ["a b%", "a_b%"], ["_pad%", "_pad%"]];
/** What the header has in a field's place. */
const there = fc.record({
  change: weighted([1, oneOf("none")], [1, oneOf("moved", "wider", "bits", "absent", "open")]),
  isUnnamed: fc.boolean(),
  holds: oneOf("float", "signed", "unsigned", "char", "pointer", "array", "other"),
  names: oneOf(...NAMES),
});
const placed = (type) => fc.tuple(type, there).map(([type, there]) => ({ ...type, there }));

const POINTERS = [leaf("ptr"), ref(leaf("u8")), box(leaf("f32")), option(CSTRING)];
const simple = weighted(
  [5, oneOf("u8", "i8", "u16", "i32", "usize", "f32", "f64", "bool").map(leaf)],
  [3, oneOf(...POINTERS)],
  [2, oneOf(chars(1, false), chars(8, true), option(leaf("f32")))],
  [1, fc.oneof(networkOrder, valuedEnum)],
);

function recordOf(part, most) {
  const fields = fc.array(placed(weighted([7, part], [1, bitfield])), {
    minLength: 1,
    maxLength: most,
  });
  const variants = fc.array(weighted([3, fields], [1, fc.constant([])]), {
    minLength: 1,
    maxLength: 2,
  });
  return weighted(
    [3, fields.map((fields) => struct(fields))],
    [2, fields.map((fields) => ({ kind: fields.every(isPlain) ? "union" : "struct", fields }))],
    [
      2,
      fc.record({ kind: oneOf("enum"), repr: oneOf("C", "u8"), variants, tag: there }),
    ],
  );
}

function partOf(depth) {
  if (depth === 0) return simple;
  const inner = partOf(depth - 1);
  const arrays = fc.tuple(placed(inner), fc.nat(2)).map((parts) => array(...parts));
  return weighted([2, simple], [1, arrays], [2, recordOf(inner, 3)]);
}

/** A copy in which no two fields share a name, so that any record can go without one in C. */
function named(type, count = { fields: 0 }) {
  if (type.kind === "array") return { ...type, inner: named(type.inner, count) };
  if (!type.fields && !type.variants) return type;
  const lists = (type.variants ?? [type.fields]).map((fields) =>
    fields.map((field) => {
      const number = count.fields++;
      const names = field.there.names.map((name) => name.replace("%", number));
      return { ...named(field, count), there: { ...field.there, names } };
    })
  );
  const names = lists.map((fields) => fields.map(({ there }) => there.names[0]));
  if (type.fields) return { ...type, names, fields: lists[0] };
  return { ...type, names, variants: lists, variantNames: lists.map((_, at) => `V${at}`) };
}

function contentsOf(path, type, holds) {
  if (type.width || type.bigEndian || holds === "other") return [];
  const isAddress = /^(ptr|ref)$/.test(type.kind) || isPointer(type) ||
    (type.kind === "option" && isPointer(type.inner));
  if (isAddress) {
    const found = { array: "an array", float: "a float" }[holds];
    return found ? [difference(path, "a pointer", found)] : [];
  }
  if (type.kind === "chars" || type.kind === "array") {
    return holds === "pointer" ? [difference(path, "an array", "a pointer")] : [];
  }
  if (!(type.kind in types.SCALARS)) return [];
  if (isFloat(type)) return holds === "float" ? [] : [difference(path, type.kind, "no float")];
  if (holds === "float") return [difference(path, notation(type), "a float")];
  const hasOtherSign = /^(iunsigned|usigned)$/.test(type.kind[0] + holds);
  return hasOtherSign ? [{ ...difference(path, type.kind, holds), kind: "warning" }] : [];
}

function misplacement(path, ...extents) {
  const isWhole = extents.every(({ start, width }) => start % 8 === 0 && width % 8 === 0);
  const [here, found] = extents.map(({ start, width }) =>
    isWhole
      ? `${counted(width / 8, "byte")} at offset ${start / 8}`
      : `${counted(width, "bit")} at offset ${start >> 3}, bit ${start % 8}`
  );
  return here === found ? [] : [difference(path, here, found)];
}

const NO_FIELD = "the header has no such field";
const step = (path, name) => path ? `${path}.${name}` : name;

/** Makes the header's side of a type, and notes what the command must find there. */
class Twin {
  findings = [];
  /** The paths of the enums, which have no names and so no constants. */
  enums = [];
  #target;

  constructor(target) {
    this.#target = target;
  }

  /** The members of a record, as [name in C, field]. Other headers have other ways with an enum. */
  members(type, path, start, mayLack) {
    const fields = (tag, path, mayLack) =>
      membersOf(type, this.#target, tag)
        .flatMap(({ type, offset }) => this.#member(type, path, start + 8 * offset, mayLack));
    if (type.fields) return fields(0, path, mayLack);
    if (!type.variants || !hasFields(type)) return [];
    const tag = { ...tagOf(type), there: { ...type.tag, names: ["tag", "tag"] } };
    return [
      ...this.#member(tag, path, start, true),
      ...type.variantNames.flatMap((name, at) => {
        if (type.variants[at].length === 0) return [];
        if (type.tag.isUnnamed && at === 0) return this.#lacks(step(path, name), true);
        const members = new Map(fields(at, step(path, name), true));
        return [[name, { start, width: 8, holds: "other", members }]];
      }),
    ];
  }

  #lacks(field, isAllowed) {
    const advice = "Use its name there, or begin the name with _ if it is only padding";
    this.findings.push(
      isAllowed
        ? { kind: "unchecked", field, message: NO_FIELD }
        : { kind: "difference", field, message: `${NO_FIELD}. ${advice}` },
    );
    return [];
  }

  #member(type, parent, start, mayLack) {
    const { change, isUnnamed, names: [name, inC] } = type.there;
    const path = step(parent, name);
    if (type.fields && isUnnamed) {
      const count = this.findings.length;
      const members = this.members(type, path, start, mayLack);
      if (members.length > 0) return members;
      this.findings.length = count;
    } else if (change !== "absent") return [[inC, this.#field(type, path, start, mayLack)]];
    return this.#lacks(path, mayLack || name[0] === "_");
  }

  #field(type, path, start, mayLack) {
    const { change, holds } = type.there;
    const own = { start, width: type.width ?? 8 * layout(type, this.#target).size };
    const field = { ...own, holds, isBitfield: type.width > 0 };
    if (type.kind === "enum") this.enums.push(path);
    if (change === "moved") field.start += type.width ? 3 : 16;
    if (change === "wider") field.width += type.width ? 1 : 8;
    if (change === "bits") Object.assign(field, { width: 5, isBitfield: true });
    if (change === "open" && type.kind === "array") {
      Object.assign(field, { width: 0, isFlexible: true });
    }
    const isBytes = type.kind === "array" && layout(type.inner, this.#target).size === 1 &&
      !isDeclared(type.inner);
    if (change !== "moved") field.members = new Map(this.members(type, path, start, mayLack));
    if (change !== "moved" && type.kind === "array" && holds !== "pointer") {
      const twin = isBytes ? new Twin(this.#target) : this;
      field.members.set("0", twin.#field(type.inner, `${path}[0]`, start, mayLack));
    }
    const misplaced = misplacement(path, own, field);
    const isCompared = misplaced.length === 0 && !isBytes && !field.isFlexible;
    this.findings.push(...isCompared ? contentsOf(path, type, holds) : misplaced);
    return field;
  }
}

asyncProperty("--against finds each change to a header's fields, in their order", 80, [
  fc.noBias(recordOf(partOf(2), 6)).map((type) => named(type)),
  anyTarget,
  oneOf([0, 1], [0, 1], [1, 1], [0, 2], [8, 2]),
], (type, target, [moreBytes, moreAligned]) =>
  withTypes({ Row: type }, async (path) => {
    const twin = new Twin(target);
    const members = new Map(twin.members(type, "", 0, false));
    const { size, align } = layout(type, target);
    const row = { size: size + moreBytes, align: align * moreAligned, members };
    const findings = [
      ...twin.findings,
      ...moreBytes ? [difference("", counted(size, "byte"), counted(row.size, "byte"))] : [],
      ...moreAligned > 1 ? [difference("", `aligned to ${align}`, `aligned to ${row.align}`)] : [],
      ...type.variantNames?.map(noConstant) ?? [],
    ];
    const header = { types: new Map([["Row", row]]) };
    const { types: [first, ...others] } = await compare(path, header, target);
    const status = statusOf(findings);
    assert.deepEqual(first, { name: "Row", headerType: "Row", status, findings });
    const enums = twin.enums
      .map((path) => ({ name: `Row.${path}`, status: "unchecked", findings: [NO_VALUES] }));
    assert.deepEqual(new Set(others), new Set(enums));
  }));
