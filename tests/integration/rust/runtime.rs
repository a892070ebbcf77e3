// What every generated program runs on: a logging allocator, hooks that can panic, and printing.
// rustc compiles a generic function once for each type, so those here do as little as they can.
#![feature(allocator_api, box_into_boxed_slice, box_take, clone_from_ref, smart_pointer_try_map)]
#![feature(try_with_capacity)]
#![allow(warnings)]
use std::alloc::{GlobalAlloc, Layout, System};
use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::mem::MaybeUninit;
use std::panic::{catch_unwind, resume_unwind};
use std::pin::Pin;

static mut LOGGING: bool = false;
static mut BLOCKS: Vec<usize> = Vec::new(); // The address of block n + 1, or 0 once it is freed.
static mut PANIC_IN: i32 = -1;
static mut FAIL_IN: i32 = -1;
static mut UNWINDING_STARTS: bool = false;
static mut OUTPUT: String = String::new();
static mut HANDLES: BTreeMap<&str, (*const u8, fn(*const u8))> = BTreeMap::new();

fn quietly<R>(f: impl FnOnce() -> R) -> R {
    let was = unsafe { std::mem::replace(&mut LOGGING, false) };
    let result = f();
    unsafe { LOGGING = was };
    result
}

fn print(text: &str) {
    quietly(|| unsafe { OUTPUT.push_str(text) })
}

macro_rules! line {
    ($($format:tt)*) => { quietly(|| print(&(format!($($format)*) + "\n"))) };
}

fn block_id(address: *const u8) -> Option<usize> {
    unsafe { BLOCKS.iter().position(|&each| each == address as usize).map(|index| index + 1) }
}

unsafe fn log_block(kind: &str, address: *mut u8, size: usize, align: usize) {
    quietly(|| BLOCKS.push(address as usize));
    line!("{kind} #{} {size}/{align}", BLOCKS.len())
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
            line!("free #{id} {}/{}", layout.size(), layout.align());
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
    event(kind, value);
    unsafe {
        PANIC_IN -= 1;
        if PANIC_IN == -1 {
            throw()
        }
    }
}

fn event(kind: &str, value: &dyn Show) {
    print(kind);
    print(" ");
    value.show();
    print("\n");
}

fn say(result: &str) {
    line!("= {result}")
}

fn tell(result: &dyn Show) {
    event("=", result)
}

fn tell_order(is_equal: bool, order: Option<std::cmp::Ordering>) {
    line!("= {is_equal} {}", order.map_or("undefined".into(), |order| (order as i8).to_string()))
}

/// Runs each step, with the hook and the allocation that are to fail, and then shows every handle.
unsafe fn run(program: unsafe fn(usize), faults: &[(i32, i32)]) {
    BLOCKS.clear();
    print("program\n");
    for (index, &(panic_in, fail_in)) in faults.iter().enumerate() {
        print("step\n");
        (PANIC_IN, FAIL_IN, LOGGING) = (panic_in, fail_in, true);
        let panicked = catch_unwind(|| program(index)).is_err();
        LOGGING = false;
        print(if panicked { "! Panic\nhandles\n" } else { "handles\n" });
        for (name, &(value, report)) in &HANDLES {
            print(&format!("{name}: "));
            report(value);
            print("\n");
        }
    }
    print!("{}", std::mem::take(&mut OUTPUT));
}

/// A variable of a program. It holds a value from `put` until `take`.
struct Handle<T> {
    name: &'static str,
    report: fn(&T),
    value: MaybeUninit<T>,
}

unsafe fn remember(name: &'static str, value: *const u8, report: fn(*const u8)) {
    assert!(quietly(|| HANDLES.insert(name, (value, report))).is_none())
}

unsafe fn forget(name: &'static str) {
    quietly(|| HANDLES.remove(name)).unwrap();
}

impl<T> Handle<T> {
    unsafe fn put(&mut self, value: T) {
        self.value = MaybeUninit::new(value);
        remember(self.name, &raw const self.value as _, std::mem::transmute(self.report))
    }
    unsafe fn take(&mut self) -> T {
        forget(self.name);
        self.get().read()
    }
    fn get(&mut self) -> *mut T {
        &raw mut self.value as _
    }
}

fn report_block(address: *const u8, size: usize, align: usize) {
    let place = match block_id(address) {
        Some(id) => format!("#{id}"),
        None if address as usize == align => "dangling".into(),
        None => format!("{address:?}"),
    };
    print(&format!("{place} {size}/{align} "));
}

fn report_count(before: &str, count: usize, after: &str) {
    let count = if count == usize::MAX { "Infinity".into() } else { count.to_string() };
    print(&format!("{before}{count}{after}"))
}

fn report_box<T: Show + ?Sized>(it: &Box<T>) {
    report_block(&raw const **it as _, size_of_val(&**it), align_of_val(&**it));
    it.show()
}

fn report_pinned<T: Show + ?Sized>(it: &Pin<Box<T>>) {
    report_box(unsafe { &*(&raw const *it as *const Box<T>) })
}

fn report_uninit<T: ?Sized>(it: &Box<T>) {
    report_block(&raw const **it as _, size_of_val(&**it), align_of_val(&**it));
    print("uninit")
}

fn report_vec<T: Show>(it: &Vec<T>) {
    report_block(it.as_ptr() as _, it.capacity().wrapping_mul(size_of::<T>()), align_of::<T>());
    report_count("capacity ", it.capacity(), " ");
    it.as_slice().show()
}

fn report_iterator<T>(it: &std::vec::IntoIter<T>) {
    report_count("", it.as_slice().len(), " left")
}

/// An iterator that gives no hint of its length. Its function gets the number of each item.
struct Items<T>(usize, unsafe fn(usize) -> Option<T>);

impl<T> Iterator for Items<T> {
    type Item = T;
    fn next(&mut self) -> Option<T> {
        self.0 += 1;
        unsafe { self.1(self.0 - 1) }
    }
}

fn retain<T: Show>(list: &mut Vec<T>, keeps: &[bool]) {
    let mut keeps = keeps.iter();
    list.retain(|each| {
        hook("call", each);
        *keeps.next().unwrap()
    })
}

fn sort<T: PartialOrd>(list: &mut [T]) {
    // Rust's sort may allocate room to work in, which here is JavaScript's.
    quietly(|| list.sort_by(|a, b| a.partial_cmp(b).unwrap()))
}

/// Prints a value as the interpreter does.
trait Show {
    fn show(&self);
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

fn list(length: usize, show_item: &dyn Fn(usize)) {
    print("[");
    for index in 0..length {
        print(if index > 0 { "," } else { "" });
        show_item(index);
    }
    print("]")
}

fn as_javascript_prints(number: f64) -> String {
    if number.is_finite() && number != 0.0 && !(1e-6..1e21).contains(&number.abs()) {
        return format!("{number:e}").replace('e', "e+").replace("+-", "-");
    }
    number.to_string().replace("inf", "Infinity")
}

macro_rules! shown {
    ($value:ident => $text:expr; $($type:ty),*) => {
        $(impl Show for $type { fn show(&self) { let $value = self; quietly(|| print(&$text)) } })*
    };
}
shown!(v => v.to_string(); u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool);
shown!(v => as_javascript_prints(*v as f64); f32, f64);
shown!(v => format!("\"{v}\""); char, str, String);
shown!(v => format!("\"{}\"", v.to_str().unwrap()); CStr);
shown!(v => (*v as usize).to_string(); *mut u8);
shown!(v => "undefined"; ());

macro_rules! copied {
    ($($type:ty),*) => { $(impl Rebuild for $type { fn rebuild(&self) -> Self { self.clone() } })* };
}
copied!(u8, u16, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool, f32, f64, char, ());
copied!(*mut u8, Box<str>, Box<CStr>, String);

impl Rebuild for u32 {
    fn rebuild(&self) -> Self { *self }
    fn marked(&self) -> Self { self.wrapping_add(1000) }
}

impl<T: Show> Show for [T] {
    fn show(&self) { list(self.len(), &|index| self[index].show()) }
}
impl<T: Show, const N: usize> Show for [T; N] {
    fn show(&self) { (self as &[T]).show() }
}
impl<T: Rebuild, const N: usize> Rebuild for [T; N] {
    fn rebuild(&self) -> Self { std::array::from_fn(|index| self[index].rebuild()) }
}
impl<T: Show + ?Sized> Show for &mut T {
    fn show(&self) { (**self).show() }
}
impl<T: Show + ?Sized> Show for Box<T> {
    fn show(&self) { (**self).show() }
}
impl<T: Rebuild> Rebuild for Box<T> {
    fn rebuild(&self) -> Self { Box::new((**self).rebuild()) }
}

/// The elements come first, and then a block of just their size.
fn rebuilt<T: Rebuild>(items: &[T]) -> Vec<T> {
    let mut copies = quietly(|| Vec::with_capacity(items.len()));
    for item in items {
        copies.push(item.rebuild());
    }
    let mut exact = Vec::with_capacity(copies.len());
    exact.append(&mut copies);
    exact
}

impl<T: Rebuild> Rebuild for Box<[T]> {
    fn rebuild(&self) -> Self { rebuilt(self).into_boxed_slice() }
}
impl<T: Show> Show for Vec<T> {
    fn show(&self) { self.as_slice().show() }
}
impl<T: Rebuild> Rebuild for Vec<T> {
    fn rebuild(&self) -> Self { rebuilt(self) }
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
            fn show(&self) {
                if let Self::Some(value) = self { value.show() } else { print("null") }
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
    fn show(&self) { self.0.show() }
}
impl<T: Show + Rebuild> Rebuild for Resource<T> {
    fn rebuild(&self) -> Self { Resource(self.0.rebuild()) }
}
