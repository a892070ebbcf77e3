// Bytes and databases that users stored in formats 1 and 2. Every later version must read them.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import {
  appendRecords,
  Box,
  decode,
  encode,
  Heap,
  listRecords,
  loadRecords,
  migrate,
  openRecords,
  recordMigration,
  saveRecords,
  t,
} from "../../mod.ts";
import { cli } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { Growable, GROWABLES, MOVED, OldPet, Pet, PETS } from "./records_2_sample.ts";
import { read, Sample, sample } from "./records_sample.ts";

const Samples = t.slice(Sample);
const NUMBERS = [0, 1, 2, 3];

Deno.test("bytes of format 1 open whole on both targets, and are written the same", () => {
  const bytes = Deno.readFileSync(new URL("records_1.bin", import.meta.url));
  for (const target of ["native64", "wasm32"]) {
    const heap = new Heap({ target });
    assert.deepEqual(decode(Samples, bytes, heap).read(), [0, 1].map(read));
    assert.deepEqual(encode(Box.new(Samples, [0, 1].map(sample), heap)), bytes);
  }
});

Deno.test("a database of format 1 is loaded, printed, appended to and migrated", async () => {
  using folder = folderOf();
  Deno.copyFileSync(new URL("records_1.db", import.meta.url), folder.file("a.db"));
  const { out } = await cli("records", folder.file("a.db"), "samples");
  const printed = Box.fromJSON(
    Samples,
    out.split("\n").map((line) => JSON.parse(line)),
    new Heap(),
  );
  assert.deepEqual(printed.read(), NUMBERS.map(read));

  using db = new DatabaseSync(folder.file("a.db"));
  assert.deepEqual(loadRecords(db, "samples", Sample, new Heap()).read(), NUMBERS.map(read));
  assert.deepEqual(loadRecords(db, "empty", t.u8, new Heap()).read(), []);
  appendRecords(db, "samples", Box.new(Samples, [sample(4)], new Heap()));
  migrate(db, [recordMigration("samples", Sample, t.u8, (old) => old.unsigned.a)]);
  assert.deepEqual(loadRecords(db, "samples", t.u8, new Heap()).read(), [...NUMBERS, 4]);
});

Deno.test("bytes of format 2 open whole on both targets, and are written the same", () => {
  const bytes = Deno.readFileSync(new URL("records_2.bin", import.meta.url));
  for (const target of ["native64", "wasm32"]) {
    const heap = new Heap({ target });
    assert.deepEqual(decode(t.slice(Growable), bytes, heap).read(), GROWABLES);
    assert.deepEqual(encode(Box.new(t.slice(Growable), GROWABLES, heap)), bytes);
  }
});

Deno.test("a database of format 2 is loaded, printed, edited and migrated", async () => {
  using folder = folderOf();
  Deno.copyFileSync(new URL("records_2.db", import.meta.url), folder.file("a.db"));
  using db = new DatabaseSync(folder.file("a.db"));
  const sets = [["growable", Growable, GROWABLES], ["moved", t.u16, MOVED], ["pets", Pet, PETS]];
  assert.deepEqual(listRecords(db), sets.map(([name, , { length }]) => ({ name, length })));
  for (const [name, type, values] of sets) {
    for (const target of ["native64", "wasm32"]) {
      assert.deepEqual(loadRecords(db, name, type, new Heap({ target })).read(), values);
    }
    const { out } = await cli("records", folder.file("a.db"), name);
    assert.deepEqual(out.split("\n").map((line) => JSON.parse(line)), values);
  }

  const oldPets = Box.new(t.slice(OldPet), [], new Heap());
  assert.throws(() => saveRecords(db, "pets", oldPets), /a migration has replaced this type/);

  const moved = openRecords(db, "moved", t.u16);
  assert.deepEqual(moved.load(16, 23, new Heap()).read(), [14, 15, 16, 18, 19, 20, 21]);
  moved.splice(0, 2, 99);
  migrate(db, [recordMigration("moved", t.u16, t.f64, (old) => old)]);
  assert.deepEqual(loadRecords(db, "moved", t.f64, new Heap()).read(), [99, ...MOVED.slice(2)]);
});
