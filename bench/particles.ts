// The loops of a small simulation, through views and on a bare DataView.
import { type SliceView, t } from "../mod.ts";

export const COUNT = 100_000;

const Point = t.struct({ x: t.f32, y: t.f32 });
export const Particle = t.struct({
  x: t.f32,
  y: t.f32,
  vx: t.f32,
  vy: t.f32,
  state: t.enum({ Resting: {}, Moving: { speed: t.f32 }, Stuck: { since: t.u32 } }),
  target: Point,
  color: t.array(t.u8, 4),
  trail: t.box(t.slice(Point)),
  name: t.string,
});
type Particles = SliceView<typeof Particle>;

export function* particles() {
  const states = [{ tag: "Resting" }, { tag: "Moving", speed: 2 }, {
    tag: "Stuck",
    since: 1,
  }] as const;
  for (let id = 0; id < COUNT; id++) {
    const target = { x: id % 7 + 0.5, y: 0.25 };
    const [state, trail] = [states[id % 3], Array(id % 4).fill(target)];
    yield {
      x: id % 9 + 0.5,
      y: 1.5,
      vx: 0.5,
      vy: 1,
      state,
      target,
      color: [1, 2, 3, id % 5],
      trail,
      name: "",
    };
  }
}

export function loopsThroughViews() {
  return {
    "Sum two fields"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        sum += p.x + p.y;
      }
      return sum;
    },
    "Sum two fields with for...of"(all: Particles) {
      let sum = 0;
      for (const p of all) sum += p.x + p.y;
      return sum;
    },
    "Read a tag and a boxed slice's length"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        if (p.state.tag === "Moving") sum += p.x;
        sum += p.trail.value.length;
      }
      return sum;
    },
    "Read a nested struct"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        sum += p.target.x - p.x + p.target.y - p.y;
      }
      return sum;
    },
    "Read an array field"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        sum += p.color.at(0) + p.color.at(3) * p.x;
      }
      return sum;
    },
    "Loop over each record's boxed slice"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const trail = all.at(i).trail.value;
        for (let j = 0; j < trail.length; j++) sum += trail.at(j).x;
      }
      return sum;
    },
    "Read two fields, past a branch that is never taken"(all: Particles) {
      let sum = 0;
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        if (p.x < 0) p.x = 0;
        sum += p.y;
      }
      return sum;
    },
    "Move each record, with ten reads and writes"(all: Particles) {
      for (let i = 0; i < all.length; i++) {
        const p = all.at(i);
        p.x += p.vx;
        p.y += p.vy;
        p.vx *= 0.99;
        p.vy *= 0.99;
      }
      return all.at(all.length - 1).x;
    },
  };
}

export function loopsOnDataView(stride: number, word: number) {
  const trail = word === 4 ? 36 : 40;
  type Loop = (d: DataView, start: number, count: number) => number;
  return {
    "Sum two fields"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        sum += d.getFloat32(at, true) + d.getFloat32(at + 4, true);
      }
      return sum;
    },
    "Sum two fields with for...of"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        sum += d.getFloat32(at, true) + d.getFloat32(at + 4, true);
      }
      return sum;
    },
    "Read a tag and a boxed slice's length"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        if (d.getInt32(at + 16, true) === 1) sum += d.getFloat32(at, true);
        sum += d.getUint32(at + trail + word, true);
      }
      return sum;
    },
    "Read a nested struct"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        sum += d.getFloat32(at + 24, true) - d.getFloat32(at, true) +
          d.getFloat32(at + 28, true) - d.getFloat32(at + 4, true);
      }
      return sum;
    },
    "Read an array field"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        sum += d.getUint8(at + 32) + d.getUint8(at + 35) * d.getFloat32(at, true);
      }
      return sum;
    },
    "Loop over each record's boxed slice"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride + trail;
        const points = d.getUint32(at, true), length = d.getUint32(at + word, true);
        for (let j = 0; j < length; j++) sum += d.getFloat32(points + j * 8, true);
      }
      return sum;
    },
    "Read two fields, past a branch that is never taken"(d, start, count) {
      let sum = 0;
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        if (d.getFloat32(at, true) < 0) d.setFloat32(at, 0, true);
        sum += d.getFloat32(at + 4, true);
      }
      return sum;
    },
    "Move each record, with ten reads and writes"(d, start, count) {
      for (let i = 0; i < count; i++) {
        const at = start + i * stride;
        d.setFloat32(at, d.getFloat32(at, true) + d.getFloat32(at + 8, true), true);
        d.setFloat32(at + 4, d.getFloat32(at + 4, true) + d.getFloat32(at + 12, true), true);
        d.setFloat32(at + 8, d.getFloat32(at + 8, true) * 0.99, true);
        d.setFloat32(at + 12, d.getFloat32(at + 12, true) * 0.99, true);
      }
      return d.getFloat32(start + (count - 1) * stride, true);
    },
  } satisfies Record<keyof ReturnType<typeof loopsThroughViews>, Loop>;
}
