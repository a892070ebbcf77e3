import type { Parts } from "../../codec/codec.ts";
import { ALIGNED, type Kind, PADDED } from "../../codec/kind.ts";
import {
  describe,
  isRecord,
  LABEL,
  type Path,
  writeError,
  wrongType,
} from "../../codec/messages.ts";
import { PLACE, placeOf, VIEW_KEY } from "../../codec/place.ts";
import { type Member, shapeOf } from "../../codec/shape.ts";
import { type Code, quote } from "../../fast/code.ts";
import type { Layout } from "../../layout/layout.ts";

type Values = Record<string, unknown>;

/**
 * Fields that are written from an object and read into one: a struct, or one variant of an enum.
 * Whoever writes has checked that the value is such an object, and has written a variant's tag.
 */
export function recordKind(parts: Parts, { size, align }: Layout): Kind {
  const { count, names, codecs, offsets, aligns, label, tagSize } = parts;
  const isVariant = tagSize > 0;
  const hasGaps = codecs.reduce((used, codec) => used + codec.size, tagSize) < size;
  const ownTraits = (hasGaps ? PADDED : 0) | (aligns.some(Boolean) ? ALIGNED : 0);
  const newValue = (): Values => isVariant ? { tag: label } : {};
  return {
    size,
    align,
    traits: codecs.reduce((traits, { kind }) => traits | kind.traits, ownTraits),
    weight: codecs.reduce((weight, { kind }) => weight + kind.weight, 1),
    write(writer, offset, values: Values, path) {
      for (let index = 0; index < count; index++) {
        const key = names[index];
        const value = values[key];
        const field = { parent: path, key };
        const isMissing = value === undefined && !(key in values);
        // An array has a method where a field called `at` would be.
        const isOtherThing = (isMissing || typeof value === "function") &&
          (values instanceof Promise || Array.isArray(values));
        if (isOtherThing) {
          throw wrongType(path, `an object with the field ${describe(key)}`, values);
        }
        if (isMissing) throw writeError(field, TypeError, "it is missing");
        writer.write(codecs[index], offset + offsets[index], value, field);
      }
    },
    read(reader, memory, address) {
      const value = newValue();
      for (let index = 0; index < count; index++) {
        reader.put(value, names[index], codecs[index], memory, address + offsets[index]);
      }
      return value;
    },
    blank(open) {
      const entries = names.map((name, index) => [name, codecs[index].kind.blank(open)]);
      return { ...newValue(), ...Object.fromEntries(entries) };
    },
    parts: () => parts,
    emitRead(code, at) {
      const entries = names.map((name, index) =>
        `${quote(name)}: ${codecs[index].kind.emitRead!(code, at + offsets[index])}`
      );
      return `{ ${isVariant ? `tag: ${quote(label!)}, ` : ""}${entries.join(", ")} }`;
    },
    emitWrite: (code, value, at) =>
      names.map((name, index) => {
        const field = code.local(`${value}[${quote(name)}]`);
        const { kind, size, type } = codecs[index];
        // Only a unit, alone or in an option, would take a missing field for a value.
        if (size === 0 || type.recipe.form === "option") {
          code.require(`${field} !== undefined || ${quote(name)} in ${value}`);
        }
        return kind.emitWrite!(code, field, at + offsets[index]);
      }).join("\n"),
  };
}

export function membersOfFields({ names, offsets, codecs, aligns }: Parts): Member[] {
  return names.map((name, at) => ({
    name,
    offset: offsets[at],
    shape: shapeOf(codecs[at]),
    ...aligns[at] && { align: aligns[at] },
  }));
}

/** Refuses what is no object of fields. `{ ...view }` is one, but it has lost the view's fields. */
export function checkRecord(value: unknown, expected: string, path: Path): asserts value is Values {
  if (!isRecord(value)) throw wrongType(path, expected, value);
  if (!(VIEW_KEY in value) || placeOf(value) !== undefined) return;
  const reason = "spreading a view or a box copies none of its fields. Write { ...read(view) }";
  throw writeError(path, TypeError, reason);
}

/** As `checkRecord`. V8 answers the last tests from the hidden class, unlike `in` or `instanceof`. */
export function emitRequireRecord(code: Code, value: string): void {
  const lacks = (key: string) => `${value}[${key}] === undefined`;
  code.require(
    `typeof ${value} === "object" && ${value} !== null && ${lacks(code.constant(LABEL))}`,
  );
  code.require(`${lacks(quote(VIEW_KEY))} || !(${lacks(code.constant(PLACE))})`);
}
