// A recursive type with one of each sort of field, which library.rs works on.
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

export const Log = t.struct({
  title: t.growableString,
  lines: t.vec(t.growableString),
  numbers: t.vec(t.u16),
  more: t.option(t.vec(t.lazy(() => Log))),
});

/** A triangle over a circle. */
export const DRAWING = {
  visible: true,
  name: "triangle",
  outline: { tag: "Polygon", corners: [{ x: 0, y: 0 }, { x: 4, y: 0 }, { x: 0, y: 3 }] },
  opacity: 0.25,
  below: {
    visible: false,
    name: "Rückseite",
    outline: { tag: "Circle", centre: { x: 1, y: -1 }, radius: 2.5 },
    opacity: null,
    below: null,
  },
};
