// Record migrations that give each note a rank.
import * as lib from "../../mod.ts";
import { Note, note, range } from "./support.ts";

const { Heap, recordMigration, t } = lib;
export const MEBIBYTE = 2 ** 20;
export const loaded = (db, type, name = "notes") =>
  lib.loadRecords(db, name, type, new Heap()).read();

// One that holds a box, since records that own only text may take another way.
export const Ranked = t.struct({ text: t.string, rank: t.u16 }, { name: "Ranked" });
export const Boxed = t.struct({ text: t.string, rank: t.box(t.u16) }, { name: "Boxed" });
export const ranked = (length) => range(0, length).map((rank) => ({ text: note(rank).text, rank }));

/** Each makes an entry that gets every rank from a function of the record's index. */
export const FORMS = [Ranked, Boxed].flatMap((type) => [
  { type, field: ', field "rank"', convert: (rank) => ({ rank: (_, index) => rank(index) }) },
  { type, field: "", convert: (rank) => ({ text }, index) => ({ text, rank: rank(index) }) },
]);
export const entryOf = ({ type, convert }, rank) =>
  recordMigration("notes", Note, type, convert(rank));
export const visiting = (visit, form = FORMS[0]) => entryOf(form, (index) => (visit(index), index));
