// Mistakes in the types that describe C's data.
import { fault } from "./fault.ts";

const BITS = "types/shared/bit_run.ts";
const ENUMS = "types/shared/enum_kinds.ts";

export const TYPE_FAULTS = {
  "tests/model/layouts_test.ts": [
    fault("a bitfield crosses its unit", "layout/repr.ts", "bits <= 8 * size", "bits <= 16 * size"),
    fault("a packed bitfield keeps to its unit", "layout/repr.ts", "packed !== Infinity ||", ""),
    fault("a struct's last bits get no byte", "layout/repr.ts", "end += Math.sign(endBits);", ""),
    fault(
      "t.aligned lowers an alignment",
      "types/shared/fields.ts",
      "Math.max(align, aligns[at] ?? 1)",
      "aligns[at] ?? align",
    ),
    fault("a C string is two words", "box/string_type.ts", "target, false)", "target, true)"),
  ],
  "tests/model/generated_test.ts": [
    fault("generated code clears a bitfield's neighbours", BITS, "& ${~mask} |", "& 0 |"),
    fault("generated code reads a bitfield as unsigned", BITS, '${signed ? ">>" : ">>>"}', ">>>"),
    fault("a wide bitfield clears its neighbours", BITS, "load(view, address) & others |", ""),
    fault(
      "a bitfield takes one more than its width holds",
      "types/bits.ts",
      "to(value) <= high",
      "to(value) <= BigInt(high) + 1n",
    ),
    fault(
      "generated code leaves network order little-endian",
      "types/big_endian.ts",
      "inline.fits, false)",
      "inline.fits, true)",
    ),
    fault(
      "generated code stores a variant's place for its value",
      "types/shared/tag.ts",
      "this.#values ? `",
      "false ? `",
    ),
    fault(
      "a tag of a negative value is read as unsigned",
      "types/shared/tag.ts",
      "isSigned && values !== undefined",
      "false",
    ),
    fault(
      "a C enum's bitfield is always signed",
      ENUMS,
      'repr.text === "C" ? values',
      "false ? values",
    ),
    fault(
      "a shorter text leaves the old one's end",
      "types/chars.ts",
      "at + 4 <= end; at += 4) view.setUint32(at, 0)",
      "at + 4 <= end; at += 4)",
    ),
    fault(
      "a text may take the NUL's place",
      "types/chars.ts",
      "terminated ? size - 1 : size",
      "size",
    ),
    fault(
      "generated code leaves a C string without its NUL",
      "box/string_type.ts",
      "home.view.setUint8(${address} + ${size} - 1, 0);",
      "",
    ),
    fault(
      "an old C string is measured where its pointer waits",
      "ownership/drop.ts",
      "at, site.home)",
      "at)",
    ),
    fault(
      "a pointer to what cannot be cloned cannot be cloned",
      "engine/clone.ts",
      'if (form === "ref") continue;',
      "",
    ),
  ],
  "tests/model/fallback_test.ts": [
    fault(
      "a bitfield is copied as whole bytes",
      "engine/bytes.ts",
      "return kind.copyBits(from, source, to, at);",
      "return copyBytes(from, source, to, at, codec.size);",
    ),
    fault(
      "a negative bitfield spills into its neighbours",
      BITS,
      "Number(value) << shift & mask",
      "Number(value) << shift",
    ),
    fault(
      "network order is stored little-endian",
      "types/big_endian.ts",
      "source + size - 1 - index",
      "source + index",
    ),
  ],
  "tests/box/c_types_test.ts": [
    fault(
      "variants are ordered by their place",
      ENUMS,
      "this.tag.valueFor(this.tagAt(memory.view, address))",
      "this.tagAt(memory.view, address)",
    ),
    fault(
      "a shortened C string compares by its whole block",
      "types/text.ts",
      "this.#isC ? this.#textSize(memory, address) : this.size",
      "this.size",
    ),
  ],
};
