// The loop of churn.ts with Rust's own Box. Prints the milliseconds of its second pass.
use std::{env, hint::black_box, time::Instant};

#[repr(C)]
struct Point {
    id: u32,
    flags: u32,
    x: f64,
    y: f64,
}

fn point(id: usize) -> Option<Box<Point>> {
    Some(Box::new(Point { id: id as u32, flags: 1, x: 0.5, y: 0.25 }))
}

fn main() {
    let numbers: Vec<usize> = env::args().skip(1).map(|arg| arg.parse().unwrap()).collect();
    let (live, step, count) = (numbers[0], numbers[1], numbers[2]);
    let mut slots: Vec<_> = (0..live).map(|_| point(0)).collect();
    let mut elapsed = 0.0;
    for _ in 0..2 {
        let start = Instant::now();
        let mut slot = 0;
        for _ in 0..count {
            slot += step;
            if slot >= live {
                slot -= live;
            }
            // Without this, the compiler may fold the free and the allocation away.
            drop(black_box(slots[slot].take()));
            slots[slot] = point(slot);
        }
        elapsed = start.elapsed().as_secs_f64() * 1e3;
        assert!(slots.iter().enumerate().all(|(at, p)| p.as_ref().unwrap().id as usize == at));
    }
    println!("{elapsed}");
}
