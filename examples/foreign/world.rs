// Rust's half of a simulation of boats. It builds for WebAssembly, and as a native library.
use std::alloc::Layout;

// evolvebox layout types.ts --emit rust > types.rs
mod types;
use types::{Boat, Point, State};

const FRAMES_AT_REST: u32 = 5;
const FULL_TANK: u32 = 30;

#[no_mangle]
pub unsafe extern "C" fn alloc(size: usize, align: usize) -> *mut u8 {
    std::alloc::alloc(Layout::from_size_align_unchecked(size, align))
}

#[no_mangle]
pub unsafe extern "C" fn dealloc(block: *mut u8, size: usize, align: usize) {
    std::alloc::dealloc(block, Layout::from_size_align_unchecked(size, align))
}

/// Moves the world on by one frame. JavaScript only lends the boats.
#[no_mangle]
pub unsafe extern "C" fn step(boats: *mut Boat, count: u32) {
    for boat in std::slice::from_raw_parts_mut(boats, count as usize) {
        sail(boat);
    }
}

fn sail(boat: &mut Boat) {
    boat.state = match boat.state {
        State::Moving { fuel: 0 } => {
            if !boat.name.ends_with('*') {
                boat.name.push('*');
            }
            boat.trail.clear();
            State::Resting { frames: FRAMES_AT_REST }
        }
        State::Moving { fuel } => {
            boat.trail.push(Point { x: boat.x, y: boat.y });
            boat.x += boat.vx;
            boat.y += boat.vy;
            State::Moving { fuel: fuel - 1 }
        }
        State::Resting { frames: 0 } => State::Moving { fuel: FULL_TANK },
        State::Resting { frames } => State::Resting { frames: frames - 1 },
    };
}
