// The damage that readers and writers find in the store's tables.
import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { opened, resealed } from "../reference/stored.ts";
import { assertRefused } from "../support/wording.ts";
import { dirtyAllocator } from "./stored_values.ts";
import {
  assertNoLeak,
  chunked,
  CHUNKS,
  lengthsIn,
  Note,
  note,
  notes,
  SETS,
  TABLES,
} from "./support.ts";

const { appendRecords, Heap, loadRecords, recordChunks, recordMigration, saveRecords } = lib;

const READERS = {
  load: (db, allocator) => loadRecords(db, "notes", Note, allocator),
  read: (db, allocator) => [...recordChunks(db, "notes", Note, allocator)],
  migrate: (db) => recordMigration("notes", Note, Note, {})(db),
};

Deno.test("every reader refuses damage to the tables, and leaks nothing", () => {
  const second = (change) => `UPDATE ${CHUNKS} SET ${change} WHERE start = 4;`;
  const longer = (by) => second(`length = 3 + ${by}`) + `UPDATE ${SETS} SET length = 9 + ${by}`;
  const bad = lib.encode(notes(4, 7));
  opened(bad).data[2 * 24 + 8] = 7;
  const cases = [
    [`DELETE FROM ${CHUNKS} WHERE start = 4`, "the set has 9 records, and its chunks have 6 in "],
    [longer(1e9), "its chunks have 1000000009 in "],
    [longer(0.5), "the set has 9.5 records"],
    [longer(-1), "its chunks have a false length at record 4"],
    [second("start = 5"), "its chunks leave a gap at record 4"],
    [second("start = 3"), "its chunks ", " at record "],
    ...["[[0,8]]", "[[0,4],[0,5]]", "[[0,-1],[0,10]]", "[0]", "x"].map((ranges) => [
      `${TABLES[1]} UPDATE ${SETS} SET ranges = '${ranges}'`,
      "its ranges do not hold 9 records",
    ]),
    [`${TABLES[1]} UPDATE ${SETS} SET ranges = '[[5,4],[0,5]]'`, "outside the set at record 0"],
    [`UPDATE ${CHUNKS} SET start = start - 1`, "reach outside the set at record 0"],
    [`UPDATE ${SETS} SET length = 8; INSERT INTO ${CHUNKS} VALUES (1, 99, -1, x'')`, "outside"],
    [second("bytes = hex(bytes)"), "its chunks are no blobs at record 4"],
    [second(`bytes = x'${resealed(bad).toHex()}'`), "from record 4 on", "Note[6].text, 7 stands"],
    [`UPDATE ${SETS} SET format = 9, type = 'of a later release'`, "version 9 is newer"],
    [`UPDATE ${SETS} SET type = '{}'`, "the description of its type is not valid"],
  ];
  for (const [sql, ...mentions] of cases) {
    using db = chunked([4, 3, 2]);
    db.exec(sql);
    for (const [verb, read] of Object.entries(READERS)) {
      const [allocator, action] = [dirtyAllocator(), `Cannot ${verb} the records "notes"`];
      assertNoLeak(() => assertRefused(() => read(db, allocator), RangeError, action, ...mentions));
      assert.deepEqual([allocator.leakReport(), db.isTransaction], ["", false]);
    }
    saveRecords(db, "notes", notes(0, 1));
    assert.deepEqual([loadRecords(db, "notes", Note, new Heap()).read(), lengthsIn(db)], [
      [note(0)],
      [1],
    ]);
  }
});

Deno.test("an append is refused if a chunk of a small set is lost, or an end of a large one", () => {
  for (
    const [count, lost, isSeen] of [[64, 9, true], [66, 0, true], [66, 65, true], [66, 9, false]]
  ) {
    using db = chunked(new Array(count).fill(1));
    db.exec(`DELETE FROM ${CHUNKS} WHERE start = ${lost}`);
    const append = () => appendRecords(db, "notes", notes(0, 1));
    const open = () => lib.openRecords(db, "notes", Note);
    if (isSeen) {
      for (const call of [append, open]) assertRefused(call, RangeError, "is damaged");
    } else assertRefused(() => open().load(), RangeError, "66 records, and its chunks have 65");
  }
});
