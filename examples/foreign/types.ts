// The types that both sides share. `evolvebox layout types.ts --emit rust` declares them for Rust.
import { t } from "@evolvebox/core";

export const Point = t.struct({ x: t.f32, y: t.f32 });

export const Outline = t.enum({
  Circle: { centre: Point, radius: t.f64 },
  Polygon: { corners: t.box(t.slice(Point)) },
  Hidden: {},
}, { repr: "u8" });

export const Layer = t.struct({
  visible: t.bool,
  name: t.string,
  outline: Outline,
  opacity: t.option(t.f32),
  below: t.option(t.box(t.lazy(() => Layer))),
});
