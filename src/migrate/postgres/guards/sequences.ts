import { type Connection, execute, queryRows } from "../../core/connection.ts";
import { versionBefore } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import { mentions } from "../../sql/names.ts";

/**
 * No rollback undoes `setval`, unless the transaction has given the sequence new storage. So a dry
 * run does that to every sequence, before each step that may set one.
 */
export function rehearseSequences(connection: Connection): Guard {
  const rewritten = new Set<string>();
  return {
    *around({ entry }, work) {
      const setters = yield* queryRows<string[]>(
        connection,
        `SELECT DISTINCT proname::text FROM pg_catalog.pg_proc
          WHERE prosrc ILIKE '%setval%' AND pronamespace <> 'pg_catalog'::regnamespace`,
      );
      const sets = ["setval", ...setters.flat()].some((name) => mentions(entry.text, name));
      // A trigger may call such a function with no word of it in the entry.
      if (!sets && !entry.opaque && setters.length === 0) return yield* work;

      const sequences = yield* queryRows<string[]>(
        connection,
        `SELECT relname::text AS name, pg_has_role(relowner, 'USAGE')::int AS owned,
          format('ALTER SEQUENCE %s INCREMENT BY %s', c.oid::regclass, seqincrement) AS rewrite,
          (has_sequence_privilege(seqrelid, 'UPDATE') AND pg_table_is_visible(c.oid))::int AS near
          FROM pg_catalog.pg_sequence JOIN pg_catalog.pg_class c ON c.oid = seqrelid
          WHERE NOT pg_is_other_temp_schema(relnamespace) AND has_schema_privilege(relnamespace, 'USAGE')`,
      );
      for (const [name, owned, rewrite, near] of sequences) {
        if (Number(owned)) {
          if (!rewritten.has(rewrite)) yield* execute(connection, rewrite);
          rewritten.add(rewrite);
        } else if (sets && (Number(near) || mentions(entry.text, name))) {
          const reason = `it calls setval, which a dry run could not undo for ${name}, since ` +
            `another role owns that. Stop the dry run at version ${versionBefore(entry)}`;
          throw entryError(entry, reason, { code: "invalid" });
        }
      }
      yield* work;
    },
  };
}
