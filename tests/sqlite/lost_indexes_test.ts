// The warning for an index or a trigger that a rebuild forgets.
import assert from "node:assert/strict";
import { migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";

const START = "CREATE TABLE t (a); CREATE INDEX t_a ON t (a)";

function warningsOf(sql) {
  using db = memory(START);
  return migrate(db, [(db) => db.exec(sql)]).warnings;
}

Deno.test("a function that drops an index is warned of it only if it remakes the table", () => {
  assert.equal(warningsOf("DROP INDEX t_a"), undefined);
  const [warning] = warningsOf("CREATE TABLE u (a, b); DROP TABLE t; ALTER TABLE u RENAME TO t");
  assert.match(warning, /table t is made again without its index t_a/);
});
