import { type Connection, queryRows } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";

const SETS_DEFAULT = /\bALTER\s+(DATABASE|ROLE|USER)\b/i;
/** What a new session would start with, where the client and the program have set nothing else. */
const DEFAULTS = `
  SELECT DISTINCT ON (1) split_part(item, '=', 1) AS name, substr(item, strpos(item, '=') + 1) AS value
    FROM pg_catalog.pg_db_role_setting CROSS JOIN unnest(setconfig) item
    LEFT JOIN pg_catalog.pg_settings ON lower(pg_settings.name) = lower(split_part(item, '=', 1))
    WHERE setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()))
      AND setrole IN (0, (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user))
      AND coalesce(context IN ('user', 'superuser') AND source NOT IN ('client', 'session'), item ~ '^[^=]*[.]')
    ORDER BY 1, setrole DESC, setdatabase DESC`;

/**
 * `ALTER DATABASE ... SET` reaches only new sessions, so a later entry would feel it in a later
 * run and not in this one. `changed` collects such defaults for the whole run.
 */
export function noteDefaults(connection: Connection, changed: Map<string, string>): Guard {
  const read = () => queryRows<[string, string]>(connection, DEFAULTS);
  return {
    *around({ entry }, work) {
      if (!SETS_DEFAULT.test(entry.text)) return yield* work;
      const before = new Map(yield* read());
      yield* work;
      const after = new Map(yield* read());
      for (const name of before.keys()) if (!after.has(name)) changed.delete(name);
      for (const [name, value] of after) if (before.get(name) !== value) changed.set(name, value);
    },
  };
}
