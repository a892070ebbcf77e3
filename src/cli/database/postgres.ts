import { HISTORY_TABLE } from "../../migrate/core/engine.ts";
import { cannotMigrate } from "../../migrate/core/failure.ts";
import type { Settings } from "../../migrate/core/options.ts";
import { postgresDriver } from "../../migrate/mod.ts";
import { withDriver } from "../../migrate/open.ts";
import { makesSchema, schemasOf } from "../../migrate/postgres/history_table.ts";
import { quoteName } from "../../migrate/sql/tokenizer.ts";
import { type Invocation, UsageError } from "../command.ts";
import { timeoutOf } from "../migration_options.ts";
import type { Database } from "./database.ts";
import { pgDump } from "./pg_dump.ts";
import { connect, connectionError, type PgClient } from "./postgres_connection.ts";
import { labelOf, readPostgresUrl, type Server } from "./postgres_url.ts";

const SQLITE_ONLY = [
  "backup",
  "enforce-compatibility",
  "foreign-keys",
  "double-quoted-strings",
  "load-extension",
];
/** A `BEGIN` or a `ROLLBACK` that had nothing to do, which may be the runner's own. */
const IDLE_TRANSACTION_CONTROL = /^25(001|P01)$/;
const PATH_IN_OPTIONS = /.*(?:-c\s*|--)search[_-]path=((?:\\.|\S)+)/is;
const SESSION = `SELECT current_schema()::text AS schema, current_setting('search_path') AS path,
  CASE WHEN pg_is_in_recovery() THEN 'standby' ELSE 'primary' END AS role,
  CASE WHEN current_setting('transaction_read_only')::bool THEN 'read-only' ELSE 'read-write' END
    AS access`;

/** A database on a PostgreSQL server, through `pg`. */
export function postgresDatabase(url: string, invocation: Invocation): Database {
  const { values, lists, flags, variable, notice } = invocation;
  const option = SQLITE_ONLY.find((name) => flags.has(name) || values[name] || lists[name]);
  if (option) {
    const remedy = option === "backup" ? ". Back up with pg_dump" : "";
    throw new UsageError(`Cannot use --${option} with PostgreSQL: it is for SQLite${remedy}`);
  }
  const server = readPostgresUrl(url, variable);
  const open: Database["write"] = async (settings, work) => {
    const { client, session } = await connectOnPath(server);
    // The other notices are mostly "already exists, skipping".
    client.on("notice", ({ severity, code, routine, message }) => {
      const isWarning = severity === "WARNING" && !IDLE_TRANSACTION_CONTROL.test(code);
      if (isWarning || routine === "exec_stmt_raise") notice(`${severity}: ${message}`);
    });
    try {
      const { target_session_attrs: wanted = "any" } = server;
      if (!["any", "prefer-standby", session.role, session.access].includes(wanted)) {
        const found = `the server is a ${session.access} ${session.role}`;
        throw connectionError(server, `target_session_attrs is ${wanted}, but ${found}`);
      }
      refuseMissingSchema(server, session.schema, settings);
      return await withDriver(postgresDriver(client), settings, work);
    } finally {
      await client.end();
    }
  };
  return {
    dialect: "postgres",
    label: labelOf(server),
    exists: true,
    read: open,
    write: open,
    schema: (excluded) =>
      pgDump(server, [
        ...["--schema-only", "--no-owner", "--no-privileges"],
        `--lock-wait-timeout=${Math.max(timeoutOf(invocation), 1)}`,
        ...searchPathOf(server).map((schema) => `--schema=${quoteName(schema)}`),
        ...excluded.map(({ schema, name }) =>
          `--exclude-table=${schema ? quoteName(schema) : "*"}.${quoteName(name)}`
        ),
      ]),
  };
}

/** `pg` would ignore these parameters of other tools, and migrate another schema. */
function searchPathOf({ schema, search_path, currentschema, options = "" }: Server): string[] {
  const option = PATH_IN_OPTIONS.exec(options)?.[1].replace(/\\(.)/g, "$1");
  return schema ? [schema] : schemasOf(search_path ?? currentschema ?? option ?? "");
}

/**
 * Connects with the search path that the URL asks for. A pooler refuses one at start-up, or drops
 * it without a word, so it is sent only if the session lacks it, and is then checked.
 */
async function connectOnPath(server: Server) {
  const wanted = searchPathOf(server);
  const path = wanted.map(quoteName).join(",");
  const options = `${server.options ?? ""} -c search_path=${path.replace(/[\s\\]/g, "\\$&")}`;
  for (const attempt of [server, { ...server, options }]) {
    let client: PgClient | undefined;
    try {
      client = await connect(attempt);
      const { rows: [session] } = await client.query(SESSION);
      // As with the `schema=public` of every URL that Prisma writes, under the default path.
      if (wanted.length === 1 && wanted[0] === session.schema) return { client, session };
      const found = schemasOf(session.path);
      if (wanted.every((schema, index) => schema === found[index])) return { client, session };
    } catch (error) {
      await client?.end();
      if (!path || !/unsupported startup parameter/.test(String(error))) throw error;
    }
    await client?.end();
  }
  throw connectionError(
    server,
    `a pooler does not pass on the search path ${path}. Connect to the server directly, or as a ` +
      "role that has that path (ALTER ROLE ... SET search_path)",
  );
}

/** The server passes over a schema that is missing, so a new tenant would get the next one's. */
function refuseMissingSchema(server: Server, current: string | null, settings: Settings): void {
  const [wanted = "$user"] = searchPathOf(server);
  const { entries, historyTable } = settings;
  if (wanted === "$user" || historyTable?.schema || makesSchema(entries, wanted)) return;
  // With no schema at all, the runner refuses.
  if (current === null || current === wanted) return;
  const table = historyTable?.name ?? HISTORY_TABLE;
  const reason = `the URL's search path begins with ${wanted}, which does not ` +
    `exist or may not be used, so ${current} would be migrated. Add --history-table ` +
    `"${wanted}.${table}" to create it as a tenant, or "${current}.${table}" if ${current} is meant`;
  throw cannotMigrate(reason, { code: "history" });
}
