// It lies in this folder so that it also runs where no code may be generated.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Box, Heap, loadRecords, migrate, recordMigration, saveRecords, t } from "../../mod.ts";
import { times } from "../model/samples.ts";

Deno.test("records that grow are converted first to last, so a running total is right", () => {
  const Sale = t.struct({ id: t.u32, cents: t.u32 });
  const values = times(300, (id) => ({ id, cents: id % 7 }));
  // Each of these takes another loop.
  const totals = [[t.u32, Number], [t.string, String], [t.box(t.slice(t.string)), (n) => [`${n}`]]];
  for (const [total, spell] of totals) {
    const Summed = t.struct({ total, id: t.u32, cents: t.u32, body: t.chars(4096) });
    const db = new DatabaseSync(":memory:");
    saveRecords(db, "sales", Box.new(t.slice(Sale), values));
    const summing = (sum) => ({ cents }) => spell(sum += cents);
    migrate(db, [recordMigration("sales", Sale, Summed, { total: summing(0), body: "" })]);
    const expected = summing(0);
    assert.deepEqual(
      loadRecords(db, "sales", Summed, new Heap()).read(),
      values.map((sale) => ({ ...sale, total: expected(sale), body: "" })),
    );
  }
});
