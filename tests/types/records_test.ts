// What the type checker accepts and refuses. `deno task check` runs it on this file.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import {
  decode,
  encode,
  loadRecords,
  migrate,
  type Migration,
  recordChunks,
  recordMigration,
  saveRecords,
  t,
  Vec,
} from "../../mod.ts";

const Old = t.struct({ id: t.u32, name: t.string });
const New = t.struct({ id: t.u64, name: t.string, length: t.u8 });
const Id = t.struct({ id: t.u32 });

Deno.test("stored records keep their types", () => {
  const db = new DatabaseSync(":memory:");
  using rows = Vec.new(Old);
  rows.push({ id: 1, name: "Rex" });
  saveRecords(db, "pets", rows);
  saveRecords(db, "again", rows.subarray(0, 1));
  const list: Migration<DatabaseSync>[] = [
    recordMigration("pets", Old, New, { id: (old) => BigInt(old.id), length: (_, index) => index }),
    { name: "ids", run: recordMigration("again", Old, t.u32, (old) => old.id) },
    recordMigration("none", Old, Id, {}),
    recordMigration("none", Old, New, ({ name }, length) => ({ id: 0n, name, length })),
  ];
  migrate(db, list);
  using loaded = loadRecords(db, "pets", New);
  using copy = decode(t.slice(New), encode(loaded));
  const ids: bigint[] = [loaded.at(0).id, copy.value.at(0).id];
  for (const chunk of recordChunks(db, "pets", New)) ids.push(chunk.value.at(0).id);
  assert.deepEqual(ids, [1n, 1n, 1n]);

  // @ts-expect-error: length has no source.
  recordMigration("pets", Old, New, { id: 0n });
  // @ts-expect-error: id is a bigint now.
  recordMigration("pets", Old, New, { id: (old) => old.id, length: 0 });
  // @ts-expect-error: the result lacks id.
  recordMigration("pets", Old, Id, () => ({}));
  // @ts-expect-error: only a struct has fields.
  assert.throws(() => recordMigration("pets", Old, t.u32, {}), /not a struct/);
  // @ts-expect-error: plain values have no type.
  assert.throws(() => saveRecords(db, "pets", [{ id: 1 }]));
});
