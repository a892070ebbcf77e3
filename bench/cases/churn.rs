// The loop of churn.ts with Rust's own Box. It is a library, so that both run on one core.
use std::hint::black_box;

#[repr(C)]
struct Point {
    id: u32,
    flags: u32,
    x: f64,
    y: f64,
}

pub struct Slots(Vec<Option<Box<Point>>>);

fn point(id: usize) -> Option<Box<Point>> {
    Some(Box::new(Point { id: id as u32, flags: 1, x: 0.5, y: 0.25 }))
}

#[no_mangle]
pub extern "C" fn make_slots(live: u32) -> Box<Slots> {
    Box::new(Slots((0..live).map(|_| point(0)).collect()))
}

#[no_mangle]
pub extern "C" fn drop_and_make(Slots(slots): &mut Slots, step: u32, count: u32) {
    let slots = slots.as_mut_slice();
    let mut slot = 0;
    for _ in 0..count {
        slot += step as usize;
        if slot >= slots.len() {
            slot -= slots.len();
        }
        // Without this, the compiler may fold the free and the allocation away.
        drop(black_box(slots[slot].take()));
        slots[slot] = point(slot);
    }
}

#[no_mangle]
pub extern "C" fn is_right(Slots(slots): &Slots) -> bool {
    slots.iter().enumerate().all(|(at, point)| point.as_ref().unwrap().id as usize == at)
}
