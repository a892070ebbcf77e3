import { fault } from "./fault.ts";

const LAYOUTS = [
  fault("a struct has no tail padding", "layout/repr.ts", "size: alignUp(end, align)", "size: end"),
  fault(
    "packed(n) is taken for packed(1)",
    "layout/repr.ts",
    "Math.min(field.align, packed)",
    "packed === Infinity ? field.align : 1",
  ),
  fault("a union's size is not rounded up", "layout/repr.ts", "size: alignUp(size, align)", "size"),
];

const BYTES = [
  fault(
    "an option's value lies right after its tag, unaligned",
    "types/option.ts",
    "layout?.offsets[1][0] ?? 0",
    "layout ? 1 : 0",
  ),
  fault("toBytes copies the padding", "engine/bytes.ts", "(kind.traits & PADDED) === 0", "true"),
  fault(
    "a leading byte-order mark is lost",
    "types/shared/utf8.ts",
    "ignoreBOM: true",
    "ignoreBOM: false",
  ),
  fault(
    "a longer slice sorts before its prefix",
    "engine/compare.ts",
    "index < parts.count ? 1 : 0",
    "index < parts.count ? 0 : 1",
  ),
  fault(
    "newZeroed trusts fresh memory to be zero",
    "box/uninit.ts",
    "if (isZeroed) zeroBytes(",
    "if (false) zeroBytes(",
  ),
  fault(
    "generated code skips the range check",
    "types/shared/scalar.ts",
    '=== "${type}" && ${condition}`',
    '=== "${type}"`',
  ),
];

const STRINGS = [
  fault(
    "generated code leaks a string when the next block gets no memory",
    "engine/emit_allocation.ts",
    "of made.toReversed()",
    "of made.slice(1).toReversed()",
  ),
];

export default {
  "tests/model/generated_test.ts": BYTES,
  "tests/box/strings_test.ts": STRINGS,
  "tests/model/layouts_test.ts": LAYOUTS,
};
