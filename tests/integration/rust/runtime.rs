// What every generated program runs on: a logging allocator, hooks that can panic, and printing.
#![feature(allocator_api, box_into_boxed_slice, box_take, clone_from_ref, smart_pointer_try_map)]
#![feature(try_with_capacity)]
#![allow(warnings)]
use std::alloc::{GlobalAlloc, Layout, System};
use std::any::Any;
use std::ffi::{CStr, CString};
use std::mem::MaybeUninit;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::pin::Pin;

static mut LOGGING: bool = false;
static mut BLOCKS: Vec<usize> = Vec::new(); // The address of block n + 1, or 0 once it is freed.
static mut PANIC_IN: i32 = -1;
static mut FAIL_IN: i32 = -1;
static mut UNWINDING_STARTS: bool = false;

fn quietly<R>(f: impl FnOnce() -> R) -> R {
    let was = unsafe { std::mem::replace(&mut LOGGING, false) };
    let result = f();
    unsafe { LOGGING = was };
    result
}

fn block_id(address: *const u8) -> Option<usize> {
    unsafe { BLOCKS.iter().position(|&each| each == address as usize).map(|index| index + 1) }
}

unsafe fn log_block(kind: &str, address: *mut u8, size: usize, align: usize) {
    quietly(|| {
        BLOCKS.push(address as usize);
        println!("{kind} #{} {size}/{align}", BLOCKS.len());
    })
}

unsafe fn is_refused() -> bool {
    FAIL_IN -= 1;
    FAIL_IN == -1
}

struct Logger;
#[global_allocator]
static LOGGER: Logger = Logger;

unsafe impl GlobalAlloc for Logger {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // A panic allocates its exception object, which is no part of the program.
        if !LOGGING || std::mem::take(&mut UNWINDING_STARTS) {
            return System.alloc(layout);
        }
        if is_refused() {
            return std::ptr::null_mut();
        }
        let address = System.alloc(layout);
        log_block("alloc", address, layout.size(), layout.align());
        address
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        if let Some(id) = LOGGING.then(|| block_id(address)).flatten() {
            BLOCKS[id - 1] = 0;
            quietly(|| println!("free #{id} {}/{}", layout.size(), layout.align()));
        }
        System.dealloc(address, layout)
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if LOGGING && is_refused() {
            return std::ptr::null_mut();
        }
        let address = System.realloc(old, layout, size);
        if LOGGING {
            BLOCKS[block_id(old).unwrap() - 1] = 0;
            log_block("realloc", address, size, layout.align());
        }
        address
    }
}

fn throw() -> ! {
    unsafe { UNWINDING_STARTS = true };
    resume_unwind(Box::new(()))
}

fn hook(kind: &str, value: &dyn Show) {
    quietly(|| println!("{kind} {}", value.show()));
    unsafe {
        PANIC_IN -= 1;
        if PANIC_IN == -1 {
            throw()
        }
    }
}

fn begin_program() {
    unsafe { BLOCKS.clear() };
    println!("program");
}

fn step(panic_in: i32, fail_in: i32, body: &mut dyn FnMut()) {
    println!("step");
    unsafe { (PANIC_IN, FAIL_IN, LOGGING) = (panic_in, fail_in, true) };
    let panicked = catch_unwind(AssertUnwindSafe(body)).is_err();
    unsafe { LOGGING = false };
    if panicked {
        println!("! Panic");
    }
}

fn say(result: &str) {
    quietly(|| println!("= {result}"))
}

fn tell(result: &dyn Show) {
    quietly(|| say(&result.show()))
}

fn report_block(name: &str, address: *const u8, layout: Layout, contents: &str) {
    let (size, align) = (layout.size(), layout.align());
    let place = match block_id(address) {
        Some(id) => format!("#{id}"),
        None if address as usize == align => "dangling".into(),
        None => format!("{address:?}"),
    };
    println!("{name}: {place} {size}/{align} {contents}");
}

fn report_box<T: Show + ?Sized>(name: &str, value: &T) {
    report_block(name, (&raw const *value).cast(), Layout::for_value(value), &value.show())
}

fn report_vec<T: Show>(name: &str, list: &Vec<T>) {
    let capacity = list.capacity();
    let count = if capacity == usize::MAX { "Infinity".into() } else { capacity.to_string() };
    let contents = format!("capacity {count} {}", list[..].show());
    report_block(name, list.as_ptr().cast(), Layout::array::<T>(capacity).unwrap(), &contents)
}

fn report_uninit<T: ?Sized>(name: &str, value: &T) {
    report_block(name, (&raw const *value).cast(), Layout::for_value(value), "uninit")
}

/// Prints a value as the interpreter does.
trait Show {
    fn show(&self) -> String;
}

/// What the programs' clone hook does: builds a copy, inner boxes first, and runs no other hook.
trait Rebuild: Sized {
    fn rebuild(&self) -> Self;
    fn marked(&self) -> Self {
        self.rebuild()
    }
}

trait Erased: Any + Show {}
impl<T: Any + Show> Erased for T {}

fn list(items: &mut dyn Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}

fn record(fields: &[(&str, &dyn Show)]) -> String {
    let fields: Vec<_> = fields.iter().map(|(key, field)| format!("{key}:{}", field.show())).collect();
    format!("{{{}}}", fields.join(","))
}

fn as_javascript_prints(number: f64) -> String {
    if number.is_finite() && number != 0.0 && !(1e-6..1e21).contains(&number.abs()) {
        return format!("{number:e}").replace('e', "e+").replace("+-", "-");
    }
    number.to_string().replace("inf", "Infinity")
}

macro_rules! shown {
    ($value:ident => $text:expr; $($type:ty),*) => {
        $(impl Show for $type { fn show(&self) -> String { let $value = self; $text } })*
    };
}
shown!(v => v.to_string(); u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool);
shown!(v => as_javascript_prints(*v as f64); f32, f64);
shown!(v => format!("\"{v}\""); char, str, &str);
shown!(v => v.to_str().unwrap().show(); CStr);
shown!(v => (*v as usize).show(); *mut u8);
shown!(v => "undefined".into(); ());

macro_rules! copied {
    ($($type:ty),*) => { $(impl Rebuild for $type { fn rebuild(&self) -> Self { self.clone() } })* };
}
copied!(u8, u16, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool, f32, f64, char, ());
copied!(*mut u8, Box<str>, Box<CStr>);

impl Rebuild for u32 {
    fn rebuild(&self) -> Self { *self }
    fn marked(&self) -> Self { self.wrapping_add(1000) }
}

impl<T: Show> Show for [T] {
    fn show(&self) -> String { list(&mut self.iter().map(T::show)) }
}
impl<T: Show, const N: usize> Show for [T; N] {
    fn show(&self) -> String { self[..].show() }
}
impl<T: Rebuild, const N: usize> Rebuild for [T; N] {
    fn rebuild(&self) -> Self { std::array::from_fn(|index| self[index].rebuild()) }
}
impl<T: Show + ?Sized> Show for Box<T> {
    fn show(&self) -> String { (**self).show() }
}
impl<T: Rebuild> Rebuild for Box<T> {
    fn rebuild(&self) -> Self { Box::new((**self).rebuild()) }
}
impl<T: Rebuild> Rebuild for Box<[T]> {
    fn rebuild(&self) -> Self {
        let mut items = quietly(|| Vec::with_capacity(self.len()));
        for item in self {
            items.push(item.rebuild());
        }
        let mut exact = Vec::with_capacity(items.len());
        exact.append(&mut items);
        exact.into_boxed_slice()
    }
}

#[repr(u8)]
#[derive(PartialEq, PartialOrd)]
enum Tagged<T> { None, Some(T) }

impl<T> Default for Tagged<T> {
    fn default() -> Self { Self::None }
}

// `Tagged` is `Option` with a fixed layout, so it clones as `Option` does.
impl<T: Clone> Clone for Tagged<T> {
    fn clone(&self) -> Self {
        if let Self::Some(value) = self { Self::Some(value.clone()) } else { Self::None }
    }
    fn clone_from(&mut self, source: &Self) {
        match (&mut *self, source) {
            (Self::Some(old), Self::Some(new)) => old.clone_from(new),
            _ => *self = source.clone(),
        }
    }
}

macro_rules! optional {
    ($($name:ident),*) => {$(
        impl<T: Show> Show for $name<T> {
            fn show(&self) -> String {
                if let Self::Some(value) = self { value.show() } else { "null".into() }
            }
        }
        impl<T: Rebuild> Rebuild for $name<T> {
            fn rebuild(&self) -> Self {
                if let Self::Some(value) = self { Self::Some(value.rebuild()) } else { Self::None }
            }
        }
    )*};
}
optional!(Option, Tagged);

#[repr(transparent)]
#[derive(Default, PartialEq, PartialOrd)]
struct Resource<T: Show>(T);

impl<T: Show> Drop for Resource<T> {
    fn drop(&mut self) { hook("drop", &self.0) }
}
impl<T: Show + Rebuild> Clone for Resource<T> {
    fn clone(&self) -> Self {
        hook("clone", &self.0);
        Resource(self.0.marked())
    }
}
impl<T: Show> Show for Resource<T> {
    fn show(&self) -> String { self.0.show() }
}
impl<T: Show + Rebuild> Rebuild for Resource<T> {
    fn rebuild(&self) -> Self { Resource(self.0.rebuild()) }
}
