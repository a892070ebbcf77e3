import { Box, Bump, EvolveBox, EvolveSlice, Heap, stages, t, Vec } from "../mod.ts";

/** Uses a dozen other types first, as an application would, so that no shared code knows only one. */
export function warmWithOtherTypes(): void {
  const allocators = [new Heap(), new Bump()];
  const scalars = [t.u8, t.i16, t.u32, t.i32, t.f32, t.f64];
  for (let index = 0; index < 12; index++) {
    const [key, scalar] = [`field${index}`, scalars[index % scalars.length]];
    const Old = t.struct({ [key]: scalar });
    const New = t.struct({ [key]: t.f64, [`extra${index}`]: t.option(scalar) });
    const Holder = t.struct({ child: t.option(t.box(Old)), name: t.string });
    const Both = stages(Old, New);
    const widen = (old: Record<string, number>) => ({ [key]: old[key], [`extra${index}`]: null });
    const Longer = t.struct({ [key]: scalar, copy: scalar });
    const addCopy = { copy: (old: Record<string, number>) => old[key] };
    const values = Array.from({ length: 20 }, (_, n) => ({ [key]: n }));
    for (let round = 0; round < 500; round++) {
      const allocator = allocators[round % 2];
      const box = Box.new(Old, values[0], allocator);
      box.value[key] += 1;
      box.map(New, widen).drop();
      Box.new(Holder, { child: Box.new(Old, values[1], allocator), name: key }, allocator).drop();
      EvolveBox.new(Both, values[2], allocator).evolve(widen).drop();
      const rows = EvolveSlice.new(Both, values, allocator);
      for (let row = 0; row < rows.length; row++) rows.at(row)[key] += 1;
      rows.evolve(widen).drop();
      const list = Vec.new(Old, allocator);
      for (const value of values) list.push(value);
      list.sortByKey((row) => -row[key]);
      EvolveSlice.from(stages(Old, Longer), list).evolveFields(addCopy as never).drop();
    }
  }
}
