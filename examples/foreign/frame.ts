// JavaScript's half of the simulation. It works on the very bytes that Rust steps.
import type { Vec } from "@evolvebox/core";
import type { Boat } from "./types.ts";

export const DRAG = 0.99;

/** Adds boats at the origin, each with a course and an amount of fuel of its own. */
export function launch(boats: Vec<typeof Boat>, count: number): void {
  for (const end = boats.length + count; boats.length < end;) {
    const id = boats.length;
    boats.push({
      x: 0,
      y: 0,
      vx: id % 7 - 3,
      vy: id % 5 - 2,
      state: { tag: "Moving", fuel: 10 + id % 20 },
      trail: [],
      name: `Boat ${id}`,
    });
  }
}

export type Survey = { moving: number; points: number; reach: number };

/** Slows each boat that is moving, and finds out what a renderer would ask. */
export function survey(boats: Vec<typeof Boat>): Survey {
  let moving = 0, points = 0, reach = 0;
  for (const boat of boats) {
    if (boat.state.tag === "Moving") {
      boat.vx *= DRAG;
      boat.vy *= DRAG;
      moving++;
    }
    points += boat.trail.length;
    reach = Math.max(reach, Math.abs(boat.x) + Math.abs(boat.y));
  }
  return { moving, points, reach };
}

/** Runs 60 frames, and reports on some. `step` calls Rust. */
export function simulate(boats: Vec<typeof Boat>, step: () => void): void {
  for (let frame = 1; frame <= 60; frame++) {
    launch(boats, 100);
    step();
    const { moving, points, reach } = survey(boats);
    if (frame % 20 > 0) continue;
    const counts = `${moving} of ${boats.length} boats moving, ${points} trail points`;
    console.log(`frame ${frame}: ${counts}, reach ${reach.toFixed(1)}`);
  }
  const { name, trail } = boats.at(0);
  console.log(`${name} has a trail of ${trail.length}, in room for ${trail.capacity}`);
}
