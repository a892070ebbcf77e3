import type { Plain } from "@evolvebox/core";
import type { Layer } from "./types.ts";

/** A triangle over a circle. */
export const DRAWING: Plain<typeof Layer> = {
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
