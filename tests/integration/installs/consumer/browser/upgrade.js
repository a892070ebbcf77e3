import { migrate } from "@evolvebox/core";
import migrations from "./migrations.js";

/** What a page does at its start. `value` gives the first value of a query. */
export function upgrade(db, value) {
  db.exec("PRAGMA foreign_keys = ON");
  const { from, to } = migrate(db, migrations);
  db.exec("INSERT INTO toy SELECT * FROM toy LIMIT 1");
  let failed;
  try {
    migrate(db, [...migrations, { sql: "DELETE FROM toy;\nDROP TABLE missing" }]);
  } catch (error) {
    failed = [error.name, error.line];
  }
  return { from, to, failed, toys: value("SELECT count(*) FROM toy") };
}
