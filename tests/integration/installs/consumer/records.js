// Stores and migrates records through the SQLite client that the first argument names.
import process from "node:process";
import * as core from "@evolvebox/core";

const { appendRecords, loadRecords, migrate, recordChunks, recordMigration, t, Vec } = core;
const sqlite = await import(process.argv[2]);
const db = new (sqlite.DatabaseSync ?? sqlite.Database ?? sqlite.default)(":memory:");

const Old = t.struct({ id: t.u32, name: t.string });
const New = t.struct({ name: t.string, half: t.u16 });
const rows = Vec.new(Old);
for (let id = 0; id < 100_000; id++) rows.push({ id, name: `é${id}` });
for (const part of [rows, rows.subarray(0, 1), rows.subarray(1, 2)]) {
  appendRecords(db, "rows", part);
}

// One record moves to another chunk.
const set = core.openRecords(db, "rows", Old);
set.splice(50_000, 0, set.load(60_000, 60_001).at(0));
set.splice(60_001, 1);
set.set(core.listRecords(db)[0].length - 1, rows.at(1));

const halving = (by) => [recordMigration("rows", Old, New, { half: (old) => old.id >> by })];
let refused;
try {
  migrate(db, halving(0));
} catch (error) {
  refused = /"rows", record \d+/.test(error.message);
}
migrate(db, halving(1));
let length = 0, last;
// Inside a loop over a query, where better-sqlite3 runs no statement but another query.
for (const _ of db.prepare("SELECT count(*) FROM sqlite_master").iterate()) {
  for (const chunk of recordChunks(db, "rows", New)) length += chunk.value.length;
  last = core.read(loadRecords(db, "rows", New).at(99_999));
}
console.log(JSON.stringify({ refused, length, last }));
