// A library whose allocator counts blocks and checks each free's layout.
use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Write;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

mod types;
use types::*;

#[no_mangle]
pub unsafe extern "C" fn alloc(size: usize, align: usize) -> *mut u8 {
    std::alloc::alloc(Layout::from_size_align_unchecked(size, align))
}

#[no_mangle]
pub unsafe extern "C" fn dealloc(block: *mut u8, size: usize, align: usize) {
    std::alloc::dealloc(block, Layout::from_size_align_unchecked(size, align))
}

static LIVE: AtomicU32 = AtomicU32::new(0);
static WRONG_FREES: AtomicU32 = AtomicU32::new(0);

struct Counting;

/// The room before a block, which ends with the layout that it was made with.
fn margin(layout: Layout) -> usize {
    layout.align().max(std::mem::size_of::<Layout>())
}

unsafe fn with_margin(layout: Layout) -> Layout {
    Layout::from_size_align_unchecked(layout.size() + margin(layout), margin(layout))
}

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let start = System.alloc(with_margin(layout));
        if start.is_null() {
            return start;
        }
        LIVE.fetch_add(1, Relaxed);
        let block = start.add(margin(layout));
        block.cast::<Layout>().sub(1).write(layout);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if block.cast::<Layout>().sub(1).read() != layout {
            WRONG_FREES.fetch_add(1, Relaxed);
            return;
        }
        LIVE.fetch_sub(1, Relaxed);
        block.write_bytes(0xdd, layout.size().min(4096));
        System.dealloc(block.sub(margin(layout)), with_margin(layout));
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[no_mangle]
pub extern "C" fn live_blocks() -> u32 {
    LIVE.load(Relaxed)
}

/// How many there have been since the last call.
#[no_mangle]
pub extern "C" fn wrong_frees() -> u32 {
    WRONG_FREES.swap(0, Relaxed)
}

fn drawing() -> Layer {
    let corners = [(0.0, 0.0), (4.0, 0.0), (0.0, 3.0)].map(|(x, y)| Point { x, y });
    Layer {
        visible: true,
        name: "triangle".into(),
        outline: Outline::Polygon { corners: corners.into() },
        opacity: Option::<f32>::from(Optional::Some(0.25)).into(),
        below: Some(Box::new(Layer {
            visible: false,
            name: "Rückseite".into(),
            outline: Outline::Circle { centre: Point { x: 1.0, y: -1.0 }, radius: 2.5 },
            opacity: None.into(),
            below: None,
        })),
    }
}

#[no_mangle]
pub extern "C" fn make_drawing() -> *mut Layer {
    Box::into_raw(Box::new(drawing()))
}

/// Takes a layer, says whether it is the drawing, and drops it.
#[no_mangle]
pub unsafe extern "C" fn is_drawing(layer: *mut Layer) -> u32 {
    (*Box::from_raw(layer) == drawing()) as u32
}

/// Takes a layer, and gives back a deep copy.
#[no_mangle]
pub unsafe extern "C" fn copy_layer(layer: *mut Layer) -> *mut Layer {
    Box::into_raw(Box::from_raw(layer).clone())
}

/// Borrows a layer, and replaces its name with a longer one.
#[no_mangle]
pub extern "C" fn repeat_name(layer: &mut Layer, times: u32) {
    layer.name = layer.name.repeat(times as usize).into();
}

/// Borrows points, and adds up their coordinates.
#[no_mangle]
pub unsafe extern "C" fn sum_points(first: *const Point, count: u32) -> f32 {
    std::slice::from_raw_parts(first, count as usize).iter().map(|point| point.x + point.y).sum()
}

/// Borrows a log, and adds a line and a number to it that many times.
#[no_mangle]
pub extern "C" fn write_log(log: &mut Log, times: u32) {
    for _ in 0..times {
        let count = log.numbers.len();
        write!(log.title, "{}", count % 10).unwrap();
        log.lines.push(format!("line {}", count).into());
        log.numbers.push(count as u16);
    }
}

/// Panics in one of several ways, given a title of "é" and one number.
#[no_mangle]
pub extern "C" fn misuse_log(log: &mut Log, way: u32) {
    match way {
        0 => log.title.insert(1, 'x'),
        1 => log.title.insert_str(3, "x"),
        2 => log.title.truncate(1),
        3 => log.title.replace_range(..=0, "x"),
        4 => log.title.extend(std::iter::from_fn(|| None::<Option<char>>.unwrap())),
        5 => drop(log.title.remove(2)),
        6 => drop(log.title.split_off(1)),
        7 => log.numbers.insert(2, 0),
        8 => log.numbers.extend((0..1).map(|_| None::<u16>.unwrap())),
        9 => drop(log.numbers.remove(1)),
        10 => drop(log.numbers.swap_remove(1)),
        11 => drop(log.numbers.drain(..2)),
        _ => drop(log.numbers.drain(2..)),
    }
}

/// Takes a Vec's parts, and gives back a log with that very block.
#[no_mangle]
pub unsafe extern "C" fn log_of(address: *mut u16, length: usize, capacity: usize) -> *mut Log {
    let numbers = Vec::from_raw_parts(address, length, capacity).into();
    Box::into_raw(Box::new(Log { title: "new".into(), lines: FfiVec::new(), numbers, more: None }))
}

/// Runs each method on a twin and on the standard type, and counts those that differ.
#[no_mangle]
pub extern "C" fn differences_of_twins() -> u32 {
    let mut differences = 0;
    macro_rules! alike {
        ($twin:ident, $standard:ident; $($method:ident($($argument:expr),*);)*) => { $(
            let is_alike = $twin.$method($($argument),*) == $standard.$method($($argument),*)
                && $twin.capacity() == $standard.capacity()
                && format!("{:?}", $twin) == format!("{:?}", $standard);
            differences += !is_alike as u32;
        )* };
    }
    let item = |number: u8| Box::new(number);
    let (mut twin, mut vec) = (FfiVec::with_capacity(1), Vec::with_capacity(1));
    alike! { twin, vec;
        push(item(3)); push(item(1)); insert(1, item(2)); extend_from_slice(&[item(5), item(4)]);
        extend((6..9).map(item)); resize(11, item(0)); sort(); pop(); remove(1); swap_remove(0);
        append(&mut vec![item(7)]); resize_with(12, || item(9)); dedup(); as_mut_slice(); split_off(7);
        retain(|it| **it != 2); retain_mut(|it| **it != 4); truncate(3); reserve(40); shrink_to_fit();
        reserve_exact(2); push(item(8)); push(item(8)); push(item(8));
    }
    let (mut twins, mut vecs) = (twin.clone(), vec.clone());
    alike! { twins, vecs; clear(); shrink_to_fit(); }
    (twins, vecs) = (twin.clone(), vec.clone());
    alike! { twins, vecs; len(); }
    twin.edit(|it| it.shrink_to(7));
    vec.shrink_to(7);
    let is_drained = twin.drain(1..3).eq(vec.drain(1..3));
    alike! { twin, vec; len(); }

    let (mut text, mut string) = (FfiString::from("é"), String::from("é"));
    alike! { text, string;
        push('🦀'); push_str("abc"); insert(0, 'x'); insert_str(1, "yz"); remove(3); pop();
        extend(["y", "z"]); replace_range(..1, "ñ"); replace_range(2..=2, "q"); retain(|it| it != 'y'); split_off(8);
        make_ascii_uppercase(); truncate(2); reserve(40); shrink_to_fit(); to_string(); clear();
    }
    let (mut units, mut nothings) = (FfiVec::default(), Vec::default());
    alike! { units, nothings; push(()); push(()); pop(); }
    let (mut bytes, mut standard) = (FfiVec::<u8>::new(), Vec::<u8>::new());
    alike! { bytes, standard; extend(&[1, 2]); extend((0..40).filter(|it| it % 2 == 0)); }

    text.push('a');
    let blocks = (twin.as_ptr(), text.as_ptr());
    let (back, string) = (Vec::from(twin), String::from(text));
    let collected: FfiVec<_> = twins.into_iter().collect();
    let is_kept = blocks == (back.as_ptr(), string.as_ptr()) && collected.as_slice() == vecs;
    differences + !is_kept as u32 + !is_drained as u32
}
