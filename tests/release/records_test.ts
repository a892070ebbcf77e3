// Bytes and a database that users stored in format 1. Every later version must read them.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import {
  appendRecords,
  Box,
  decode,
  encode,
  Heap,
  loadRecords,
  migrate,
  recordMigration,
  t,
} from "../../mod.ts";
import { cli } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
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
