import { words } from "./identifiers.ts";
import { GROWABLE } from "./rust_growable.ts";

const KEYWORDS: ReadonlySet<string> = words(`
  Self abstract as async await become box break const continue crate do dyn else enum extern false
  final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self
  static struct super trait true try type typeof unsafe unsized use virtual where while yield
`);

export function isKeyword(name: string): boolean {
  return KEYWORDS.has(name);
}

const TYPE_NAMES: ReadonlySet<string> = words(`
  BigEndian Box CStr Erased NonNull Option Optional Probe Wide
  align_of c_char c_void core size_of std union
  bool char str f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize
`);

/** Whether the emitted file itself refers to it, so that no type may hide it. */
export function isTypeName(name: string, hasGrowables: boolean): boolean {
  if (hasGrowables && /^(FfiString|FfiVec|growable)$/.test(name)) return true;
  return TYPE_NAMES.has(name) || /^Align\d+$/.test(name);
}

export const ALLOW = "#[allow(dead_code, non_camel_case_types, non_snake_case)]";

const ASSERT_LAYOUT = `macro_rules! assert_layout {
    ($type:ty, size $size:expr, align $align:expr) => {
        const _: () = assert!(size_of::<$type>() == $size && align_of::<$type>() == $align);
    };
}`;

const ASSERT_OFFSET = `/// A value's bytes: a tag, one marked byte, and otherwise zeros.
#[repr(C)]
#[allow(dead_code)]
struct Probe<T, const N: usize>([::core::mem::ManuallyDrop<T>; 0], [u8; N]);

#[allow(dead_code)]
const fn marked<T, const N: usize>(tag: &[u8], offset: usize) -> Probe<T, N> {
    let (mut bytes, mut at) = ([0; N], 0);
    while at < tag.len() {
        bytes[at] = tag[at];
        at += 1;
    }
    bytes[offset] = 0xff;
    Probe([], bytes)
}

// Looks for the marked byte through the field: offset_of! is newer, and has no variants.
macro_rules! assert_offset {
    ($type:ident, $field:ident, $offset:expr) => {
        assert_offset!(@ $type, 0u8, $offset, |value| ::core::ptr::addr_of!((*value).$field));
    };
    ($type:ident, $variant:ident = $tag:expr, $field:ident, $offset:expr) => {
        assert_offset!(@ $type, $tag, $offset, |value| match *value {
            $type::$variant { $field: ref field, .. } => field as *const _,
            #[allow(unreachable_patterns)]
            _ => ::core::ptr::null(),
        });
    };
    (@ $type:ident, $tag:expr, $offset:expr, |$value:ident| $field:expr) => {
        const _: () = {
            let probe = marked::<$type, { size_of::<$type>() + 8 }>(&$tag.to_le_bytes(), $offset);
            let $value = &probe as *const _ as *const $type;
            assert!(unsafe { *($field as *const u8) } == 0xff);
        };
    };
}`;

const WIDE_POINTERS =
  `// Rust does not promise that a wide pointer is an address and then a length, so this checks it.
const _: () = {
    #[repr(C)]
    struct Wide(*const u8, usize);
    let slice: Wide = unsafe { ::core::mem::transmute::<&[u16], Wide>(&[0; 3]) };
    let text: Wide = unsafe { ::core::mem::transmute::<&str, Wide>("four") };
    assert!(slice.1 == 3 && text.1 == 4);
};`;

const OPTIONAL = `/// An option of anything but a box. Rust's own Option has no fixed layout there.
#[repr(u8)]
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code)]
pub enum Optional<T> {
    None,
    Some(T),
}
impl<T> ::core::convert::From<Option<T>> for Optional<T> {
    fn from(option: Option<T>) -> Self { option.map_or(Self::None, Self::Some) }
}
impl<T> ::core::convert::From<Optional<T>> for Option<T> {
    fn from(option: Optional<T>) -> Self { if let Optional::Some(it) = option { Self::Some(it) } else { Self::None } }
}`;

const ERASED = `/// A box whose contents only JavaScript understands. Hand it back as it is.
#[repr(C)]
#[allow(dead_code)]
pub struct Erased {
    pub address: NonNull<c_void>,
    pub id: usize,
}`;

function alignMarker(align: string): string {
  return `/// An empty array of this aligns the field after it.
#[repr(align(${align}))]
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code)]
pub struct Align${align};`;
}

const BIG_ENDIAN = `/// A number with its most significant byte first.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BigEndian<T>(T);

macro_rules! big_endian {
    ($($type:ty)*) => { $(
        #[allow(dead_code)]
        impl BigEndian<$type> {
            pub fn new(value: $type) -> Self {
                Self(<$type>::from_ne_bytes(value.to_be_bytes()))
            }
            pub fn get(self) -> $type {
                <$type>::from_be_bytes(self.0.to_ne_bytes())
            }
        }
    )* };
}
big_endian!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64);`;

const BITS = `// Rust has no bitfields, so they lie in arrays of bytes, lowest bit first.
#[allow(dead_code)]
fn get_bits(bytes: &[u8], start: usize, width: usize, signed: bool) -> i128 {
    let bit = |at: usize| (bytes[at / 8] >> (at % 8) & 1) as i128;
    let top = bit(start + width - 1);
    let rest = (start..start + width - 1).rev();
    rest.fold(if signed { -top } else { top }, |value, at| value << 1 | bit(at))
}

#[allow(dead_code)]
fn set_bits(bytes: &mut [u8], start: usize, width: usize, signed: bool, value: i128) {
    let above = 128 - width;
    let kept = if signed { value << above >> above } else { ((value as u128) << above >> above) as i128 };
    assert!(kept == value, "the value needs more than {} bits", width);
    for index in 0..width {
        let at = start + index;
        bytes[at / 8] = bytes[at / 8] & !(1 << (at % 8)) | ((value >> index & 1) as u8) << (at % 8);
    }
}`;

/** What uses an import or a definition, and its text. A field's name is never in such a place. */
const IMPORTS: [RegExp, string][] = [
  [/(\*mut |<)c_void\b/, "use ::core::ffi::c_void;"],
  [/(\*mut |[<[])c_char\b/, "use ::std::os::raw::c_char;"],
  [/size_of::</, "use ::core::mem::{align_of, size_of};"],
  [/NonNull</, "use ::core::ptr::NonNull;"],
  [/<CStr>/, "use ::std::ffi::CStr;"],
];
const DEFINITIONS: [RegExp, string][] = [
  [/^assert_layout!/m, ASSERT_LAYOUT],
  [/^assert_offset!/m, ASSERT_OFFSET],
  [/Box<(str>|CStr>|\[)/, WIDE_POINTERS],
  [/Optional</, OPTIONAL],
  [/([<[]|[:=] |\*mut )Erased\b/, ERASED],
  [/BigEndian</, BIG_ENDIAN],
  [/\{ get_bits\(/, BITS],
];

/** The imports and definitions that `body` needs, and no others, which rustc would warn of. */
export function preamble(body: string, hasGrowables: boolean): string[] {
  const code = body.replace(/\/\/.*/g, "");
  const usedBy = (text: string, items: [RegExp, string][]) =>
    items.filter(([use]) => use.test(text)).map(([, item]) => item);
  const aligns = new Set(code.match(/(?<=\[Align)\d+(?=; 0\])/g));
  const definitions = [...usedBy(code, DEFINITIONS), ...Array.from(aligns, alignMarker)];
  // The module of growable types has its own imports.
  const imports = usedBy(code + definitions.join(), IMPORTS).join("\n");
  return [imports, ...definitions, ...hasGrowables ? [GROWABLE] : []];
}
