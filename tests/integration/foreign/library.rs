// The example's library, with an allocator that counts blocks and checks each free's layout.
include!("layers.rs");

use std::alloc::{GlobalAlloc, System};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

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
        opacity: Optional::Some(0.25),
        below: Some(Box::new(Layer {
            visible: false,
            name: "Rückseite".into(),
            outline: Outline::Circle { centre: Point { x: 1.0, y: -1.0 }, radius: 2.5 },
            opacity: Optional::None,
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
