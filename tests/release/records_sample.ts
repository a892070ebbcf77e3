// The types and values of records_1.bin and records_1.db, which hold every form of format 1.
import { stages, t } from "../../mod.ts";

const Level = t.enum({ Low: -1, High: 5 }, { name: "Level" });
const Variants = { None: {}, Some: { small: t.u8, text: t.string } };
const Tree = t.struct({ label: t.cstring, children: t.box(t.slice(t.lazy(() => Tree))) });

export const Sample = t.struct({
  unsigned: t.struct({ a: t.u8, b: t.u16, c: t.u32, d: t.u64, e: t.u128, f: t.usize }),
  signed: t.struct({ a: t.i8, b: t.i16, c: t.i32, d: t.i64, e: t.i128, f: t.isize }),
  floats: t.struct({ single: t.f32, double: t.f64 }, { align: 32 }),
  packed: t.struct({ flag: t.bool, letter: t.char, nothing: t.unit }, { packed: 1 }),
  flags: t.struct({ on: t.bits(t.bool, 1), level: t.bits(Level, 4), rest: t.bits(t.isize, 20) }),
  port: t.aligned(t.bigEndian(t.u16), 8),
  code: t.chars(6),
  full: t.chars(2, { terminated: false }),
  level: Level,
  c: t.enum(Variants),
  tight: t.enum(Variants, { repr: "usize", values: { None: 9, Some: 3 } }),
  either: t.union({ byte: t.u8, short: t.u16 }),
  maybe: t.array(t.option(t.u16), 2),
  texts: t.array(t.option(t.string), 3),
  terminated: t.box(t.cstr),
  evolving: t.evolveBox(stages(t.u16, t.u64), 0),
  tree: t.option(t.box(Tree)),
}, { name: "Sample" });

const leaf = (label) => ({ label, children: [] });

/** What goes in. */
export function sample(number) {
  return {
    unsigned: { a: number, b: 2, c: 3, d: 2n ** 63n, e: 2n ** 127n, f: 2 ** 32 - 1 },
    signed: { a: -1, b: -2, c: -3, d: -4n, e: -5n, f: -6 },
    floats: { single: -Infinity, double: 0.1 },
    packed: { flag: true, letter: "😀", nothing: undefined },
    flags: { on: true, level: "Low", rest: -number - 1 },
    port: 8080,
    code: "é1",
    full: "ab",
    level: "High",
    c: { tag: "None" },
    tight: { tag: "Some", small: 7, text: `record ${number}` },
    either: { short: 264 },
    maybe: [null, 5],
    texts: ["", null, "grüße"],
    terminated: "C",
    evolving: 9,
    tree: number % 2
      ? null
      : { label: "a", children: [{ label: "b", children: [leaf("d")] }, leaf("c")] },
  };
}

/** What comes out. */
export const read = (number) => ({ ...sample(number), either: { byte: 8, short: 264 } });
