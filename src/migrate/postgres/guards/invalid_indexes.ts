import { type Connection, execute, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { escapeText } from "../../sql/names.ts";
import { headOf } from "../../sql/statements.ts";
import { tokensOf } from "../../sql/tokenizer.ts";

const BUILDS = /^CREATE (UNIQUE )?INDEX CONCURRENTLY (IF NOT EXISTS )?(?!ON )/;

/**
 * A `CREATE INDEX CONCURRENTLY` that fails leaves an invalid index, which the next attempt would
 * stumble over, or with `IF NOT EXISTS` take for done. So that attempt drops it first.
 */
export function dropInvalidIndexes(connection: Connection): Guard {
  return {
    *aroundStatement(_step, statement, work) {
      if (!BUILDS.test(headOf(statement, "postgres"))) return yield* work;
      const tokens = tokensOf(statement.text, "postgres", 16);
      const on = tokens.indexOf("ON"), at = on + (tokens[on + 1] === "ONLY" ? 2 : 1);
      const table = tokens.slice(at, at + (tokens[at + 1] === "." ? 3 : 1)).join("");
      const invalid = on < 0 ? undefined : yield* queryValue(
        connection,
        `SELECT indexrelid::regclass::text FROM pg_catalog.pg_index
          JOIN pg_catalog.pg_class c ON c.oid = indexrelid
          WHERE NOT indisvalid AND relkind = 'i' AND indrelid = to_regclass(${escapeText(table)})
            AND relname = (parse_ident(${escapeText(tokens[on - 1])}))[1]::name`,
      );
      if (invalid) yield* execute(connection, `DROP INDEX CONCURRENTLY ${invalid}`);
      yield* work;
    },
  };
}
