// Carries integers whose bits look like a NaN, which JavaScriptCore changes if it reads them as floats.
import { EvolveSlice, stages, t } from "@evolvebox/core";

const BITS = 0xfff8_0000_0000_0001n;
const Both = stages(t.struct({ id: t.u64 }), t.struct({ id: t.u64, seen: t.bool }));
const rows = EvolveSlice.new(Both, Array(5000).fill({ id: BITS })).evolveFields({ seen: true });
console.log(rows.read().filter(({ id }) => id === BITS).length);
