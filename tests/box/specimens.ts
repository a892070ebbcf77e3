// A small handle of each class.
import { Box, EvolveBox, EvolveSlice, stages, t } from "../../mod.ts";

export const Pair = t.struct({ x: t.u8, y: t.u8 });
export const Steps = stages(Pair, t.struct({ x: t.u8 }));
export const pair = () => Box.new(Pair, { x: 1, y: 2 });
export const list = () => Box.new(t.slice(t.u8), [1, 2, 3]);
export const vec = () => list().intoVec();
export const step = () => EvolveBox.new(Steps, { x: 1, y: 2 });
export const steps = () => EvolveSlice.new(Steps, [{ x: 1, y: 2 }]);
export const drop = () => {};
