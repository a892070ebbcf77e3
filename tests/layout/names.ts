// Names that a user may give, and the words that C and Rust keep for themselves.
import fc from "fast-check";
import { weighted } from "../support/property.ts";

const words = (text) => text.trim().split(/\s+/);

export const C_WORDS = words(`
  auto bool char const default double enum false float if int long register short signed sizeof
  static struct typedef typeof union unsigned void while linux NULL EOF errno offsetof size_t
  ptrdiff_t uint8_t int64_t intptr_t uint_fast8_t INT8_MIN UINT32_MAX INTMAX_C SIZE_MAX
  PTRDIFF_MIN WCHAR_WIDTH WINT_MAX SIG_ATOMIC_MAX
`);
export const RUST_WORDS = words(`
  Self as async box const crate dyn enum false fn if impl in let loop match mod move mut pub ref
  self static struct super trait try type typeof use where while yield
`);
/** What an emitted Rust file refers to. A field may have such a name, but a type would hide it. */
export const RUST_TYPES = words(`
  BigEndian Box CStr Erased NonNull Option Optional Probe Wide Align4 Align16 Align32 c_char c_void
  core std bool char str u8 u32 usize f64 size_of union
`);
/** The same, for a file with a growable type. Others keep such a name, as they always have. */
export const GROWABLE_NAMES = words("FfiVec FfiString growable");
/** What the emitted code adds beside the user's names. */
const ADDED = words("tag value _bits _align set_a a Unit Box_str Optional_u8 T0 T1_A type_");

export const plainName = fc.stringMatching(/^[a-z][a-zA-Z]{0,3}(_[a-z\d]{1,3})?$/);

/** The library refuses a key that JavaScript would move to the front. */
export const anyName = weighted(
  [8, plainName],
  [3, fc.constantFrom(...C_WORDS, ...RUST_WORDS, ...RUST_TYPES, ...GROWABLE_NAMES)],
  [3, fc.constantFrom(...ADDED)],
  [
    2,
    fc.string({ unit: fc.constantFrom(...'a_ Z1*/?\\"\né名🦀\u202e\u2028\u2029'), maxLength: 4 }),
  ],
  [1, fc.stringMatching(/^[a-z]{30,40}$/)],
).filter((name) => !/^\d+$/.test(name));
