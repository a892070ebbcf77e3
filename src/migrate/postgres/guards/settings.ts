import { type Connection, execute, queryRows, queryValue } from "../../core/connection.ts";
import { quietly } from "../../core/engine.ts";
import type { Entry } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Step } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { escapeText } from "../../sql/names.ts";
import { onlyBuildsIndexes } from "../step.ts";

const LONGEST_LOCK_TIMEOUT = 0x7fff_ffff;
const FIRST_USER_OID = 16384;
/** A setting with a dot in its name, such as `app.tenant`, which the server lists nowhere. */
const CUSTOM =
  /\b(?:SET|LOCAL|SESSION)\s+"?([a-z_][\w$]*(?:"?\."?[a-z_][\w$]*)+)|['"`]([a-z_][\w$]*(?:\.[a-z_][\w$]*)+)\\?['"`]/gi;
/** These belong to the transaction, or cannot be changed once they have been used. */
const FIXED =
  "'transaction_isolation', 'transaction_read_only', 'transaction_deferrable', 'temp_buffers'";

/** The role and the settings that a run found, which every entry finds too. */
export class Session implements Guard {
  /** Whether a pooler may change the session from one transaction to the next. */
  isPooled = false;
  /** The defaults that entries have changed, which each later one gets while it runs. */
  defaults = new Map<string, string>();
  readonly #connection: Connection;
  readonly #settings: Settings;
  #hasOwnLimit = false;
  #restore: string[] = [];

  constructor(connection: Connection, settings: Settings) {
    this.#connection = connection;
    this.#settings = settings;
  }

  /** Notes how things stand, at the start of a transaction. */
  *save(): Task<void> {
    const [[user, role, limit, set]] = yield* queryRows<string[]>(
      this.#connection,
      `SELECT session_user::text AS who, current_setting('role') AS role,
        current_setting('lock_timeout') AS wait,
        (SELECT coalesce(json_object_agg(name, current_setting(name)), '{}')::text
          FROM pg_catalog.pg_settings WHERE source = 'session') AS set`,
    );
    this.#hasOwnLimit = limit !== "0";
    // Not RESET ALL, which would also undo what the program has set. A null value resets one.
    this.#restore = [
      `SELECT CASE WHEN session_user <> ${escapeText(user)}
          THEN pg_catalog.set_config('session_authorization', ${escapeText(user)}, false) END,
        pg_catalog.set_config('role', ${escapeText(role)}, false)`,
      `SELECT pg_catalog.set_config(name, saved.value, false) FROM pg_catalog.pg_settings
        LEFT JOIN json_each_text(${escapeText(set)}) saved ON saved.key = name
        WHERE name NOT IN (${FIXED})
          AND CASE WHEN saved.value IS NULL THEN source = 'session' ELSE saved.value <> current_setting(name) END`,
    ];
  }

  /**
   * Limits each wait for a table: by `lockTimeout` where that wait holds up other queries, else by
   * the session's own limit, else by `timeout`.
   */
  *limitWaits(scope: "LOCAL" | "SESSION" = "LOCAL", holdsUpOthers = true): Task<void> {
    const { lockTimeout, timeout } = this.#settings;
    const chosen = holdsUpOthers ? lockTimeout : undefined;
    if (this.#hasOwnLimit && chosen === undefined) return;
    const limit = Math.min(Math.max(Math.ceil(chosen ?? timeout), 1), LONGEST_LOCK_TIMEOUT);
    // Not a query, after which a file could no longer set its transaction's isolation level.
    yield* execute(this.#connection, `SET ${scope} lock_timeout = ${limit}`);
  }

  /** Puts everything back after a step. */
  *around(step: Step, work: Task<void>): Task<void> {
    const { entry, outside } = step, setsSession = outside && !this.isPooled;
    const undo = [...this.#restore, ...yield* this.#saveCustom(entry)];
    if (setsSession) yield* this.limitWaits("SESSION", !onlyBuildsIndexes(step));
    try {
      for (const [name, value] of this.defaults) {
        const setting = [escapeText(name), escapeText(value), !setsSession];
        yield* execute(this.#connection, `SELECT set_config(${setting.join(", ")})`);
      }
      yield* work;
    } catch (error) {
      // A rollback puts back all that was not committed.
      if (outside) {
        yield* quietly(() => this.#connection.rollback());
        for (const sql of undo) yield* quietly(() => this.#connection.run(sql));
      }
      throw error;
    }
    for (const sql of undo) yield* execute(this.#connection, sql);
    yield* this.limitWaits();
  }

  /**
   * Gives the SQL that puts custom settings back. It finds them by name: in the entry, in the
   * database's functions that set something, and in `defaults`.
   */
  *#saveCustom({ text }: Entry): Task<string[]> {
    const bodies = yield* queryRows<string[]>(
      this.#connection,
      `SELECT prosrc FROM pg_catalog.pg_proc WHERE oid >= ${FIRST_USER_OID} AND prosrc ~* 'set_config|set[[:space:]][^=;]*[.]'`,
    );
    const namesIn = (text: string) =>
      [...text.matchAll(CUSTOM)].flatMap(([, set, quoted]) =>
        set?.replaceAll('"', "") ?? (/set_config/i.test(text) ? quoted : [])
      );
    const names = [text, ...bodies.flat()].flatMap(namesIn).concat(...this.defaults.keys());
    if (names.length === 0) return [];
    const saved = yield* queryValue(
      this.#connection,
      `SELECT json_object_agg(name, coalesce(current_setting(name, true), ''))::text
        FROM unnest(ARRAY[${[...new Set(names)].map(escapeText)}]) name
        WHERE name NOT IN (SELECT name FROM pg_catalog.pg_settings)`,
    );
    const json = escapeText(String(saved ?? "{}"));
    return [
      `SELECT pg_catalog.set_config(key, value, false) FROM json_each_text(${json})
        WHERE current_setting(key, true) <> value AND key NOT IN (SELECT name FROM pg_catalog.pg_settings)`,
    ];
  }
}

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
 * run and not in this one. The session collects such defaults for the whole run.
 */
export function noteDefaults(connection: Connection, { defaults }: Session): Guard {
  const read = () => queryRows<[string, string]>(connection, DEFAULTS);
  return {
    *around({ entry }, work) {
      if (!SETS_DEFAULT.test(entry.text)) return yield* work;
      const before = new Map(yield* read());
      yield* work;
      const after = new Map(yield* read());
      for (const name of before.keys()) if (!after.has(name)) defaults.delete(name);
      for (const [name, value] of after) if (before.get(name) !== value) defaults.set(name, value);
    },
  };
}
