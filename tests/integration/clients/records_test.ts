import assert from "node:assert/strict";
import {
  appendRecords,
  deleteRecords,
  hasRecords,
  Heap,
  listRecords,
  loadRecords,
  migrate,
  openRecords,
  recordChunks,
  recordMigration,
  saveRecords,
  t,
} from "../../../mod.ts";
import { idsOf, notes, Page, page, pages, range } from "../../records/support.ts";
import { WASM_CLIENTS } from "./wasm_clients.ts";

for (const [client, open] of Object.entries(WASM_CLIENTS)) {
  Deno.test(`${client} stores, edits and migrates records, all or nothing`, () => {
    const db = open();
    const name = "it's é";
    const stored = () => idsOf(loadRecords(db, name, Page, new Heap()));
    assert.equal(hasRecords(db, name), false);
    saveRecords(db, name, pages(0, 38));
    for (const id of [38, 39]) appendRecords(db, name, pages(id, id + 1));
    const chunks = recordChunks(db, name, Page).map(({ value }) => idsOf(value)).toArray();
    assert.deepEqual([chunks.length > 2, chunks.flat()], [true, range(0, 40)]);

    const set = openRecords(db, name, Page);
    set.splice(0, 1);
    assert.deepEqual(listRecords(db), [{ name, length: 39 }]);
    assert.deepEqual(idsOf(set.load(14, 17, new Heap())), [15, 16, 17]);
    set.splice(0, 0, page(9));
    set.set(0, page(0));

    db.exec("BEGIN");
    saveRecords(db, name, pages(7, 8));
    assert.throws(() => appendRecords(db, name, notes(0, 1)), /another type/);
    assert.deepEqual(stored(), [7]);
    db.exec("ROLLBACK");

    assert.equal(set.load(39, new Heap()).length, 1);

    const times = (factor) => [recordMigration(name, Page, t.u8, ({ id }) => factor * id)];
    assert.throws(() => migrate(db, times(7)), /record 37/);
    assert.deepEqual(stored(), range(0, 40));
    migrate(db, times(1));
    assert.deepEqual(loadRecords(db, name, t.u8, new Heap()).read(), range(0, 40));
    assert.deepEqual([deleteRecords(db, name), hasRecords(db, name)], [true, false]);
    db.close();
  });
}
