// The types and values of records_2.bin and records_2.db, which hold what format 2 adds.
import { t } from "../../mod.ts";

const Tree = t.struct({ label: t.growableString, children: t.vec(t.lazy(() => Tree)) });

export const Growable = t.struct({
  name: t.growableString,
  wake: t.vec(t.f32),
  sizes: t.vec(t.usize),
  rows: t.vec(t.vec(t.string)),
  note: t.option(t.growableString),
  extra: t.option(t.vec(t.u8)),
  event: t.enum({ None: {}, Said: { words: t.vec(t.growableString) } }),
  tree: t.box(Tree),
}, { name: "Growable" });

export const GROWABLES = [{
  name: "grüße",
  wake: [1.5, -2],
  sizes: [0, 2 ** 32 - 1],
  rows: [["a", ""], [], ["😀"]],
  note: "",
  extra: [7],
  event: { tag: "Said", words: ["land", "ho"] },
  tree: {
    label: "a",
    children: [
      { label: "b", children: [{ label: "d", children: [] }] },
      { label: "c", children: [] },
    ],
  },
}, {
  name: "",
  wake: [],
  sizes: [],
  rows: [],
  note: null,
  extra: null,
  event: { tag: "None" },
  tree: { label: "", children: [] },
}];

/** A migration added `nick` to the set "pets". */
export const OldPet = t.struct({ id: t.u8, name: t.growableString });
export const Pet = t.struct({ id: t.u8, name: t.growableString, nick: t.option(t.string) });

export const PETS = [{ id: 1, name: "Rex", nick: "R" }, { id: 2, name: "", nick: null }];

/** The set "moved" was 0 to 21 in three chunks. Then `splice` put 100 and 101 in, and took 17 out. */
// deno-fmt-ignore
export const MOVED = [0, 1, 100, 101, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 19, 20, 21];
