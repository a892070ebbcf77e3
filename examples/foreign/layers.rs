// A library that takes layers from TypeScript and makes its own. It builds for both targets.
use std::alloc::Layout;

// evolvebox layout types.ts --emit rust > types.rs
mod types;
use types::{Layer, Optional, Outline, Point};

#[no_mangle]
pub unsafe extern "C" fn alloc(size: usize, align: usize) -> *mut u8 {
    std::alloc::alloc(Layout::from_size_align_unchecked(size, align))
}

#[no_mangle]
pub unsafe extern "C" fn dealloc(block: *mut u8, size: usize, align: usize) {
    std::alloc::dealloc(block, Layout::from_size_align_unchecked(size, align))
}

/// Takes a stack of layers, counts their corners, and drops them.
#[no_mangle]
pub unsafe extern "C" fn count_corners(top: *mut Layer) -> u32 {
    let mut next = Some(Box::from_raw(top));
    let mut count = 0;
    while let Some(layer) = next {
        if let Outline::Polygon { corners } = &layer.outline {
            count += corners.len() as u32;
        }
        next = layer.below;
    }
    count
}

/// Gives the caller a new layer.
#[no_mangle]
pub extern "C" fn make_circle(radius: f64) -> *mut Layer {
    Box::into_raw(Box::new(Layer {
        visible: true,
        name: format!("circle of {radius}").into(),
        outline: Outline::Circle { centre: Point { x: 0.0, y: 0.0 }, radius },
        opacity: Optional::Some(0.5),
        below: None,
    }))
}
