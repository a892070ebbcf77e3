// The types that both sides share. `evolvebox layout types.ts --emit rust` declares them for Rust.
import { t } from "@evolvebox/core";

export const Point = t.struct({ x: t.f32, y: t.f32 });

export const State = t.enum({ Moving: { fuel: t.u32 }, Resting: { frames: t.u32 } });

export const Boat = t.struct({
  x: t.f32,
  y: t.f32,
  vx: t.f32,
  vy: t.f32,
  state: State,
  trail: t.vec(Point),
  name: t.growableString,
});
