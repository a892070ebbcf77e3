// Makes and uses a handle of each class, for a bundler to rewrite.
import { Box, EvolveBox, EvolveSlice, Ref, stages, t, Vec } from "@evolvebox/core";

const Pet = t.struct({ age: t.u8, name: t.string });
const rex = { age: 3, name: "Rex" };
const Growing = stages(t.u8, t.u32);

const slots = Box.newUninitSlice(t.u8, 1);
slots.set(0, 4);
const pets = Vec.new(Pet);
pets.push(rex);
pets.at(0).age += 2;

console.log(JSON.stringify([
  Box.new(Pet, rex).value.age,
  slots.assumeInit().read()[0],
  pets.pop().age,
  Box.newUninit(t.u8).write(6).value,
  Box.pin(t.u8, 7).value,
  [...Box.new(t.slice(t.u8), [8]).intoIter()][0],
  EvolveBox.new(Growing, 8).evolve((age) => age + 1).intoInner(),
  EvolveSlice.new(Growing, [9]).evolve((age) => age + 1).at(0),
  Ref.over(t.u8, Uint8Array.of(11)).value,
]));
