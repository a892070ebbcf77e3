import { execute, queryRows, queryValue } from "../../core/connection.ts";
import { entryError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { quoteText } from "../../sql/names.ts";
import { NOT_RESERVED } from "../schema/catalogue.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** Checks the rows against a `NOT NULL` or `CHECK` that the database took on trust. */
export function checkAddedConstraints({ connection }: GuardContext): SqliteGuard {
  function* violations(names: readonly string[] | undefined): Task<string[]> {
    const sql = `SELECT DISTINCT it.quick_check
      FROM main.sqlite_master item, pragma_quick_check(item.name, 'main') it
      WHERE item.type = 'table' AND item.rootpage > 0 AND item.${NOT_RESERVED}
      AND it.quick_check <> 'ok'
      ${names ? `AND upper(item.name) IN (${names.map(quoteText)})` : ""}`;
    return (yield* queryRows<string[]>(connection, sql)).flat();
  }
  return {
    *around({ entry, addsUnchecked, tables: named }, work) {
      if (!addsUnchecked) return yield* work;
      const editsText = /writable_schema/i.test(entry.text);
      const tables = editsText ? undefined : named;
      const before = yield* violations(tables);
      yield* work;
      if (editsText) {
        // Connections read an edited schema only when this number changes.
        const version = Number(yield* queryValue(connection, "PRAGMA main.schema_version"));
        yield* execute(connection, `PRAGMA main.schema_version = ${version + 1}`);
      }
      const added = (yield* violations(tables)).filter((text) => !before.includes(text));
      if (added.length === 0) return;
      const reason = `it adds a constraint that existing rows break (${added.join("; ")}). ` +
        "Update or delete those rows first";
      throw entryError(entry, reason, { code: "failed" });
    },
  };
}
