// The example's simulation, with the exports that JavaScript needs when it has no views.
include!("world.rs");

type World = types::FfiVec<Boat>;

#[no_mangle]
pub extern "C" fn new_world() -> Box<World> {
    Box::default()
}

#[no_mangle]
pub extern "C" fn drop_world(_world: Box<World>) {}

#[no_mangle]
pub unsafe extern "C" fn add_boat(world: &mut World, vx: f32, vy: f32, fuel: u32, name: *mut u8, size: usize) {
    let name = String::from_raw_parts(name, size, size).into();
    let state = State::Moving { fuel };
    world.push(Boat { x: 0.0, y: 0.0, vx, vy, state, trail: Default::default(), name });
}

#[no_mangle]
pub extern "C" fn boat_count(world: &World) -> usize {
    world.len()
}

#[no_mangle]
pub extern "C" fn boat_at(world: &mut World, index: usize) -> &mut Boat {
    &mut world[index]
}

macro_rules! getters {
    ($($name:ident($boat:ident) -> $type:ty = $value:expr;)*) => { $(
        #[no_mangle]
        pub extern "C" fn $name($boat: &Boat) -> $type { $value }
    )* };
}

getters! {
    get_x(boat) -> f32 = boat.x;
    get_y(boat) -> f32 = boat.y;
    get_vx(boat) -> f32 = boat.vx;
    get_vy(boat) -> f32 = boat.vy;
    is_moving(boat) -> bool = matches!(boat.state, State::Moving { .. });
    trail_length(boat) -> usize = boat.trail.len();
}

#[no_mangle]
pub extern "C" fn point_x(boat: &Boat, index: usize) -> f32 {
    boat.trail[index].x
}

#[no_mangle]
pub extern "C" fn point_y(boat: &Boat, index: usize) -> f32 {
    boat.trail[index].y
}

#[no_mangle]
pub extern "C" fn set_vx(boat: &mut Boat, vx: f32) {
    boat.vx = vx
}

#[no_mangle]
pub extern "C" fn set_vy(boat: &mut Boat, vy: f32) {
    boat.vy = vy
}
