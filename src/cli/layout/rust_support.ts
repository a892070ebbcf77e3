import { words } from "./identifiers.ts";

export const KEYWORDS: ReadonlySet<string> = words(`
  Self abstract as async await become box break const continue crate do dyn else enum extern false
  final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self
  static struct super trait true try type typeof unsafe unsized use virtual where while yield
`);

/** What the emitted file itself refers to, so that no type may hide it. */
export const TYPE_NAMES: ReadonlySet<string> = words(`
  Box CStr Erased NonNull Option Optional Probe Wide align_of c_void core size_of std union
  bool char str f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize
`);

export const ALLOW = "#[allow(dead_code, non_camel_case_types, non_snake_case)]";

export const ASSERT_LAYOUT = `macro_rules! assert_layout {
    ($type:ty, size $size:expr, align $align:expr) => {
        const _: () = assert!(size_of::<$type>() == $size && align_of::<$type>() == $align);
    };
}`;

export const ASSERT_OFFSET =
  `// Marks one byte and looks for it through the field: offset_of! is newer, and has no variants.
macro_rules! assert_offset {
    ($type:ty, $field:ident, $offset:expr) => {
        assert_offset!(@probe $type, 0u8, $offset, |value| ::core::ptr::addr_of!((*value).$field));
    };
    ($type:ty, $variant:ident = $tag:expr, $field:ident, $offset:expr) => {
        assert_offset!(@probe $type, $tag, $offset, |value| {
            type Probe = $type;
            match *value {
                Probe::$variant { $field: ref field, .. } => field as *const _,
                #[allow(unreachable_patterns)]
                _ => panic!("the variant has another tag"),
            }
        });
    };
    (@probe $type:ty, $tag:expr, $offset:expr, |$value:ident| $field:expr) => {
        const _: () = {
            #[repr(C)]
            struct Wide([$type; 0], [u8; size_of::<$type>() + 8]);
            let mut probe = Wide([], [0; size_of::<$type>() + 8]);
            let (tag, mut at) = ($tag.to_le_bytes(), 0);
            while at < tag.len() {
                probe.1[at] = tag[at];
                at += 1;
            }
            probe.1[$offset] = 0xff;
            let $value = &probe as *const Wide as *const $type;
            assert!(unsafe { *($field as *const _ as *const u8) } == 0xff);
            ::core::mem::forget(probe);
        };
    };
}`;

export const WIDE_POINTERS =
  `// Rust does not promise that a wide pointer is an address and then a length, so this checks it.
const _: () = {
    #[repr(C)]
    struct Wide(*const u8, usize);
    let slice: Wide = unsafe { ::core::mem::transmute::<&[u16], Wide>(&[0; 3]) };
    let text: Wide = unsafe { ::core::mem::transmute::<&str, Wide>("four") };
    assert!(slice.1 == 3 && text.1 == 4);
};`;

export const OPTIONAL =
  `/// An option of anything but a box. Rust's own Option has no fixed layout there.
#[repr(u8)]
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code)]
pub enum Optional<T> {
    None,
    Some(T),
}`;

export const ERASED = `/// A box whose contents only JavaScript understands. Hand it back as it is.
#[repr(C)]
#[allow(dead_code)]
pub struct Erased {
    pub address: NonNull<c_void>,
    pub id: usize,
}`;
