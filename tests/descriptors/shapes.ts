// What the library tells other languages about a type, against the interpreter's layouts.
import assert from "node:assert/strict";
import fc from "fast-check";
import { t } from "../../mod.ts";
import { CHECKED, PADDED } from "../../src/codec/kind.ts";
import { membersOf, shapeOf } from "../../src/codec/shape.ts";
import { layout, tagType } from "../reference/layout.ts";
import {
  children,
  discriminant,
  FIELD_NAMES,
  isCString,
  isPlain,
  isPointer,
  partType,
  reaches,
  SCALARS,
  standalone,
  VARIANT_NAMES,
} from "../reference/types.ts";
import { property } from "../support/property.ts";
import { Descriptors } from "../model/descriptors.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { assertRefused, target, typeName } from "./support.ts";

/** Pointers are followed this far, since a type may point to itself. */
const POINTERS = 1;

/** A shape as plain data, without the names of types, which have a property of their own. */
function found(shape, follow) {
  const { name: _name, inner, element, tag, members, variants, pointee, ...rest } = shape;
  const list = (members) => members.map((it) => ({ ...it, shape: found(it.shape, follow) }));
  const beyond = follow > 0 && pointee?.shape && { to: found(pointee.shape(), follow - 1) };
  return {
    ...rest,
    ...inner && { inner: found(inner, follow) },
    ...element && { element: found(element, follow) },
    ...tag && { tag },
    ...members && { members: list(members) },
    ...variants && { variants: variants.map((it) => ({ ...it, members: list(it.members) })) },
    ...pointee && { pointee: { form: pointee.form, ...beyond } },
  };
}

function expected(type, target, follow) {
  if (type.kind === "resource") return expected(type.inner, target, follow);
  const { size, align } = layout(type, target);
  return { size, align, plain: isPlain(type), ...details(type, target, follow) };
}

function details(type, target, follow) {
  const of = (type) => expected(type, target, follow);
  const to = (form, type) => ({
    form,
    ...follow > 0 && { to: expected(type, target, follow - 1) },
  });
  const { kind } = type;
  const { offsets } = layout(type, target);
  const members = (fields, tag) =>
    fields.map((field, at) => {
      const start = offsets?.[tag][at] ?? 0;
      const part = partType(type, at, tag);
      return {
        name: FIELD_NAMES[at],
        offset: Math.floor(start),
        shape: part.width ? bitsAt(8 * (start % 1), part, of(standalone(part))) : of(part),
        ...field.kind === "aligned" && { align: field.align },
      };
    });

  if (type.bigEndian) return { form: "bigEndian", inner: of({ ...type, bigEndian: false }) };
  if (kind in SCALARS) return { form: "scalar", scalar: kind === "unit" ? "()" : kind };
  if (kind === "host") return { form: "scalar", scalar: "usize" };
  if (kind === "chars") return { form: kind, length: type.size, terminated: type.terminated };
  if (kind === "array") return { form: kind, element: of(type.inner), length: type.length };
  if (kind === "option") {
    const inner = of(type.inner);
    return offsets ? { form: kind, inner, offset: offsets[1][0] } : { form: "nullable", inner };
  }
  if (type.fields) {
    const options = kind === "struct" && { packed: type.packed, align: type.align };
    return { form: kind, repr: { name: undefined, ...options }, members: members(type.fields, 0) };
  }
  if (kind === "enum") {
    const needsUnsigned = type.values?.some((value) => value >= 2 ** 31);
    const scalar = type.repr === "C" && !needsUnsigned ? "i32" : tagType(type).kind;
    return {
      form: kind,
      repr: { name: undefined, isC: type.repr.startsWith("C"), text: type.repr },
      tag: { ...of({ kind: scalar }), name: scalar },
      variants: type.variants.map((fields, tag) => ({
        name: VARIANT_NAMES[tag],
        value: discriminant(type, tag),
        members: members(fields, tag),
      })),
    };
  }
  if (kind === "ref") {
    return {
      form: kind,
      pointee: type.to.kind === "cstr" ? { form: "cstr" } : to("value", type.to),
    };
  }
  if (kind === "evolveBox") return { form: "pointer", pointee: to("stage", partType(type)) };
  const { inner } = type;
  const form = isCString(type) ? "cstring" : UNFOLLOWED[inner.kind];
  const sized = () => inner.kind === "slice" ? to("slice", inner.inner) : to("value", inner);
  return { form: "pointer", pointee: form ? { form } : sized() };
}

const UNFOLLOWED = { str: "str", cstr: "cstr", any: "erased", host: "erased" };

function bitsAt(shift, type, inner) {
  const { width } = type;
  const signed = (type.bare ? tagType(type) : type).kind[0] === "i";
  const size = Math.ceil((shift + width) / 8);
  return { form: "bits", size, align: 1, plain: true, inner, width, shift, signed };
}

const anyType = fc.noBias(fc.oneof(typeArbitrary(), typeArbitrary({ cOnly: true })));
const codecOf = (type, target) => new Descriptors().of(type).codec(target);

property("a type's shape has its layout, all the way down", 400, [anyType, target], (
  type,
  target,
) => {
  const codec = codecOf(type, target);
  const shape = shapeOf(codec);
  assert.deepEqual(found(shape, POINTERS), expected(type, target, POINTERS));
  assert.equal(shapeOf(codec), shape);
  if (type.kind !== "resource") assert.equal(shape.name, codec.name);

  const only = shape.element ?? shape.inner;
  const members = shape.members ?? shape.variants?.flatMap((variant) => variant.members) ??
    (only ? [{ name: "", offset: shape.offset ?? 0, shape: only }] : []);
  assert.deepEqual(membersOf(shape), members);
});

property("a shape keeps a declared name, and only what is sized has one", 8, [typeName, target], (
  name,
  target,
) => {
  for (const make of [t.struct, t.union, (fields, options) => t.enum({ A: fields }, options)]) {
    assert.equal(shapeOf(make({ a: t.u8 }, { name }).codec(target)).repr.name, name);
  }
  const describe = () => shapeOf(t.str.concrete(target, name.length));
  assertRefused(describe, TypeError, "Cannot describe str", "other code");
});

/** The bytes of its leaves, if the same ones are in use in every value. */
function dataSize(type, target) {
  if (type.width || type.kind === "union" || type.kind === "option") return NaN;
  if (type.kind === "array") return type.length * dataSize(type.inner, target);
  if (type.kind === "aligned" || type.kind === "resource") return dataSize(type.inner, target);
  const sum = (fields) => fields.reduce((sum, field) => sum + dataSize(field, target), 0);
  if (type.fields) return sum(type.fields);
  if (!type.variants) return layout(type, target).size;
  return layout(tagType(type), target).size + Math.min(...type.variants.map(sum));
}

function canBeInvalid(type, target) {
  if (type.kind === "union") return false;
  if (type.kind === "bool") return !type.width;
  if (SCALARS[type.kind] === "word") return target === "native64";
  const isChecked = isPointer(type) || /^(char|enum|option|host|ref)/.test(type.kind);
  return isChecked || children(type).some((child) => canBeInvalid(child, target));
}

// A trait too many costs only time: a copy goes field by field, or a check looks at every element.
property("a type is padded, or checked, only if it must be", 300, [anyType, target], (
  type,
  target,
) => {
  fc.pre(!reaches(type, (part) => part.length === 0));
  const { kind: { traits }, size } = codecOf(type, target);
  assert.equal((traits & PADDED) !== 0, dataSize(type, target) !== size);
  assert.equal((traits & CHECKED) !== 0, canBeInvalid(type, target));
});
