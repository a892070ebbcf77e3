// Every form of type, under names that Rust or C would refuse or run.
import { stages, t } from "@evolvebox/core";

const NAMES = [
  ...["type", "self", "Self", "crate", "_", "", "int", "default", "linux", "NULL", "bool", "union"],
  ...[
    "two words",
    "two_words",
    "two-words",
    "type_",
    "1st",
    "größe",
    "名前",
    "値",
    "🦀",
    "__LINE__",
  ],
  ...["_Bool", "size_t", "UINT8_MAX", "r#fn", "'a", '"', "a\\", "??/", "\u202e", "\ud800"],
  ...["value", "field", "probe", "at", "offsetof", "None", "Some"],
  '*/ compile_error!("ran"); /*',
  '\ncompile_error!("ran");\n#error ran\n',
];

const each = (make) => Object.fromEntries(NAMES.map((name, index) => [name, make(index)]));
const fields = each((index) => index % 2 ? t.u8 : t.u32);

export const Fields = t.struct(fields);
export const Members = t.union(fields);
export const Bare = t.enum([...NAMES, "tag"], { repr: "C, u8" });
export const Variants = t.enum({ ...each(() => ({ x: t.u16 })), tag: fields });
export const Tagged = t.enum({ ...each(() => ({ x: t.u16 })), tag: fields }, { repr: "isize" });

const TYPE_NAMES = [
  ...NAMES.filter(Boolean),
  ...["Box", "Option", "Optional", "Erased", "Probe", "Wide", "T", "u8", "str", "core", "std"],
  ...["Fields", "Twin", "Twin", "Box_str", "Unit", "Bare_int", "tag", "Clone", "Debug", "Result"],
  ...["Vec", "String", "FfiVec", "FfiString", "growable", "Drop", "From"],
];
export const Named = t.struct(Object.fromEntries(TYPE_NAMES.map((name, index) => [
  `field${index}`,
  index % 2 ? t.struct({ x: t.u8 }, { name }) : t.enum({ A: { x: t.u8 }, B: {} }, { name }),
])));

export const Parsed = stages(t.string, t.struct({ n: t.u32 }), Fields, t.unit);
export const parsed = stages(t.u8);
export const PARSED_SIZE = t.u8;

export const Pointers = t.struct({
  raw: t.ptr,
  text: t.option(t.string),
  c: t.box(t.cstr),
  any: t.option(t.box(t.any)),
  host: t.host(),
  closure: t.box(t.host()),
  evolving: t.option(t.evolveBox(Parsed, 1)),
  rows: t.box(t.slice(t.array(t.f32, 3))),
  table: t.array(t.box(t.array(t.box(t.char), 2)), 2),
  file: t.resource(t.i32, { drop() {} }),
  nothing: t.option(t.unit),
  nothings: t.box(t.slice(t.unit)),
  list: t.option(t.vec(t.array(t.growableString, 2))),
  units: t.vec(t.unit),
});

export const Flags = t.struct({
  ...each((index) => t.bits(index % 2 ? t.i16 : t.u64, 1 + index % 11)),
  set_value: t.bits(t.bool, 1),
  _bits: t.aligned(t.chars(3), 8),
  _align: t.bigEndian(t.enum({ A: -1 }, { name: "BigEndian" })),
  get_bits: t.ref(t.struct({ c: t.option(t.cstring) }, { name: "Align8" })),
  names: t.ref(t.array(t.chars(4), 2)),
  name: t.ref(t.chars(4)),
  next: t.ref(t.lazy(() => Flags)),
}, { name: "c_char" });

export const Overlaid = t.union({ low: t.bits(t.u32, 9), line: t.aligned(t.u8, 32) });

export const Tree = t.struct({
  children: t.option(t.box(t.array(t.lazy(() => Tree), 8))),
  more: t.vec(t.lazy(() => Tree)),
  pairs: t.box(t.slice(t.array(t.lazy(() => Forest), 2))),
});
export const Forest = t.struct({ first: t.option(Tree) });

export const Packed = t.struct({ a: t.u8, b: t.u64, c: t.string }, { packed: 2 });
export const Loose = t.struct({ a: t.u8, b: t.u32 }, { packed: 64 });
export const Page = t.struct({ bytes: t.array(t.u8, 1 << 20), end: t.u8 }, { align: 4096 });
export const Empty = t.struct({});
export const Many = t.enum(
  Object.fromEntries(Array.from({ length: 257 }, (_, n) => [`V${n}`, n < 255 ? {} : { x: t.u8 }])),
  { repr: "u16" },
);
export const Row = t.array(t.struct({ x: t.isize }), 2);
export const Text = t.str;
export { Fields as Again, Tree as default };
