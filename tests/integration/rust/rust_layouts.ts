// Asks rustc for the size, alignment and field offsets of types, on either target.
import { RustTypes } from "./rust_types.ts";
import { compileAndRun, compileToIr } from "./rustc.ts";
import { isPointer } from "../../reference/types.ts";

const COMMON = `
trait Erased {}
#[repr(u8)] enum Tagged<T> { None, Some(T) }
#[repr(transparent)] struct Resource<T>(T);
`;

const WITH_STD = `#![feature(core_intrinsics)]
#![allow(warnings)]
use std::{ffi::CStr, intrinsics::offset_of};
fn main() { println!("{NUMBERS:?}") }
`;

// rustc knows wasm32's layouts without its standard library. A non-null pointer stands in for Box.
const WITHOUT_CORE = `#![feature(no_core, lang_items, intrinsics, rustc_attrs)]
#![no_core]
#![allow(warnings)]
#[lang = "pointee_sized"] trait PointeeSized {}
#[lang = "meta_sized"] trait MetaSized: PointeeSized {}
#[lang = "sized"] trait Sized: MetaSized {}
#[lang = "copy"] trait Copy {}
impl Copy for u8 {} impl Copy for u16 {} impl Copy for u32 {} impl Copy for u64 {}
impl Copy for u128 {} impl<const N: usize> Copy for [u8; N] {}
// Negative discriminants need the trait to exist. The compiler negates them without calling it.
#[lang = "neg"] trait Neg { type Output; fn neg(self) -> Self::Output; }
macro_rules! signed { ($($t:ty)*) => { $(impl Copy for $t {}
  impl Neg for $t { type Output = $t; fn neg(self) -> $t { self } })* } }
signed!(i8 i16 i32 i64 isize);
#[lang = "sync"] unsafe trait Sync {}
unsafe impl<T> Sync for T {}
#[lang = "drop_in_place"] unsafe fn drop_in_place<T: PointeeSized>(_: *mut T) {}
#[rustc_intrinsic] const fn size_of<T>() -> usize;
#[rustc_intrinsic] const fn align_of<T>() -> usize;
#[rustc_intrinsic] #[lang = "offset_of"]
const fn offset_of<T: PointeeSized>(variant: u32, field: u32) -> usize;
struct Box<T: ?Sized + 'static>(&'static mut T);
struct Vec<T>(Box<()>, usize, *mut T);
struct String(Vec<u8>);
struct CStr([u8]);
enum Option<T> { None, Some(T) }
`;

function fieldLists(type) {
  if (type.kind === "option") return isPointer(type.inner) ? [] : [[], [type.inner]];
  return type.kind === "struct" ? [type.fields] : type.variants ?? [];
}

function queriesOf(type, name) {
  const offsets = fieldLists(type).flatMap((fields, tag) =>
    fields.map((_, index) => `const { offset_of::<${name}>(${tag}, ${index}) }`)
  );
  return [`size_of::<${name}>()`, `align_of::<${name}>()`, ...offsets];
}

async function wasm32Numbers(source) {
  const ir = await compileToIr(WITHOUT_CORE + source, "wasm32-unknown-unknown");
  const [, escaped] = ir.match(/^@NUMBERS = .* c"(.*)"/m);
  const byteOf = (text) => text.length === 3 ? parseInt(text.slice(1), 16) : text.charCodeAt(0);
  const bytes = Uint8Array.from(escaped.match(/\\\\|\\..|./g), byteOf);
  return [...new Uint32Array(bytes.buffer)];
}

/** For each type, the list [size, align, ...offsets]. */
export async function layoutsFromRustc(types, target) {
  const rust = new RustTypes();
  const queries = types.map((type) => queriesOf(type, rust.spell(type)));
  const all = queries.flat();
  const table = `#[no_mangle] static NUMBERS: [usize; ${all.length}] = [${all.join(",\n")}];`;
  const source = [COMMON, ...rust.declarations, table].join("\n");
  const numbers = target === "wasm32"
    ? await wasm32Numbers(source)
    : JSON.parse(await compileAndRun(WITH_STD + source));
  return queries.map(({ length }) => numbers.splice(0, length));
}
