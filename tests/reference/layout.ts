// Sizes, alignments and offsets. Enums are rewritten as the structs and unions they stand for.
import { remembered } from "./remembered.ts";
import { isCString, isGrowable, isPointer, isUnsized, leaf, SCALARS, struct } from "./types.ts";

export const WORD = { native64: 8, wasm32: 4 };

const roundUp = (size, align) => Math.ceil(size / align) * align;
const largest = (layouts, key, least) => Math.max(least, ...layouts.map((each) => each[key]));
const union = (fields) => ({ kind: "union", fields });

/**
 * `offsets` has one list for each variant of an enum or option, and one list for a struct. A
 * bitfield's offset is in bytes too, so its bit shows as eighths.
 */
export const layout = (type, target) => layoutsOf(type)[target] ??= workOut(type, target);

const layoutsOf = remembered(() => ({}));

function workOut(type, target) {
  const word = WORD[target];
  switch (type.kind) {
    case "struct":
      return structLayout(type, target);
    case "union": {
      const fields = type.fields.map((field) => layout(struct([field]), target));
      const align = largest(fields, "align", 1);
      return { size: roundUp(largest(fields, "size", 0), align), align };
    }
    case "enum":
      return enumLayout(type, target);
    case "option":
      if (isPointer(type.inner)) return layout(type.inner, target);
      return enumLayout({ repr: "u8", variants: [[], [type.inner]] }, target);
    case "array":
      return repeat(layout(type.inner, target), type.length);
    case "chars":
      return { size: type.size, align: 1 };
    case "aligned": {
      const { size, align } = layout(type.inner, target);
      return { size, align: Math.max(align, type.align) };
    }
    case "resource": {
      const { size, align } = layout(type.inner, target);
      return { size, align };
    }
    case "box":
    case "vec":
    case "string": {
      if (isGrowable(type)) return { size: 3 * word, align: word };
      const isWide = (isUnsized(type.inner) && !isCString(type)) || type.inner.kind === "host";
      return { size: isWide ? 2 * word : word, align: word };
    }
    case "evolveBox":
    case "host":
    case "ref":
      return { size: word, align: word };
    default: {
      const size = SCALARS[type.kind] === "word" ? word : SCALARS[type.kind];
      return { size, align: Math.max(size, 1) };
    }
  }
}

export function repeat({ size, align }, count) {
  return { size: size * count, align };
}

/** The block of an `EvolveBox`. Its size is not rounded up to its alignment. */
export function stagesLayout(stages, target) {
  const layouts = stages.map((stage) => layout(stage, target));
  return { size: largest(layouts, "size", 0), align: largest(layouts, "align", 1) };
}

export function tagType({ repr = "u8", values = [] }) {
  if (repr !== "C") return leaf(repr.replace("C, ", ""));
  return leaf(values.some((value) => value < 0) ? "i32" : "u32");
}

function structLayout({ fields, packed = Infinity, align = 1 }, target) {
  const offsets = [];
  let end = 0;
  for (const field of fields) {
    const natural = layout(field, target);
    const fieldAlign = Math.min(natural.align, packed);
    const size = field.width ? field.width / 8 : natural.size;
    // A bitfield follows on at once if it ends within its type's unit, or if the struct is packed.
    const followsOn = field.width &&
      (packed !== Infinity || end % natural.size + size <= natural.size);
    offsets.push(followsOn ? end : roundUp(end, fieldAlign));
    end = offsets.at(-1) + size;
    align = Math.max(align, fieldAlign);
  }
  return { size: roundUp(end, align), align, offsets: [offsets] };
}

function enumLayout(type, target) {
  const tag = tagType(type);
  const offsetsOf = (record) => layout(record, target).offsets[0];
  if (type.repr.startsWith("C")) {
    const payloads = type.variants.map((fields) => struct(fields));
    const whole = layout(struct([tag, union(payloads)]), target);
    const start = whole.offsets[0][1];
    return { ...whole, offsets: payloads.map((each) => offsetsOf(each).map((at) => start + at)) };
  }
  const tagged = type.variants.map((fields) => struct([tag, ...fields]));
  const offsets = tagged.map((each) => offsetsOf(each).slice(1));
  return { ...layout(union(tagged), target), offsets };
}
