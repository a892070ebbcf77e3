import { HISTORY_TABLE } from "../../migrate/core/engine.ts";
import type { Settings } from "../../migrate/core/options.ts";
import { MigrationError } from "../../migrate/mod.ts";
import { makesSchema, schemasOf } from "../../migrate/postgres/search_path.ts";
import { quoteName } from "../../migrate/sql/tokenizer.ts";
import type { PgClient } from "./load_pg.ts";
import { connect, labelOf, withParameter } from "./postgres_connection.ts";

const AS_OPTION = /.*(?:-c\s*|--)search[_-]path=((?:\\.|\S)+)/is;

/**
 * Connects with the search path that the URL asks for. A pooler refuses one at start-up, or drops
 * it without a word, so it is sent only if the session lacks it, and is then checked.
 */
export async function connectOnPath(url: URL): Promise<PgClient> {
  const wanted = schemasIn(url);
  if (wanted.length === 0) return await connect(url);
  const path = wanted.map(quoteName).join(",");
  const option = `-c search_path=${path.replace(/[\s\\]/g, "\\$&")}`;
  const options = `${url.searchParams.get("options") ?? ""} ${option}`.trim();

  for (const attempt of [url, withParameter(url, "options", options)]) {
    let client: PgClient | undefined;
    try {
      client = await connect(attempt);
      if (await isOnPath(client, wanted)) return client;
    } catch (error) {
      if (!/unsupported startup parameter/.test((error as Error).message)) throw error;
    }
    await client?.end();
  }
  throw new MigrationError(
    `Cannot connect to ${labelOf(url)} with the search path ${path}: a pooler does not pass it ` +
      "on. Connect to the server directly, or as a role that has it (ALTER ROLE ... SET search_path)",
    { code: "connection" },
  );
}

/** The server passes over a schema that is missing, so a new tenant would get the next one's. */
export async function refuseMissingSchema(
  client: PgClient,
  url: URL,
  { entries, historyTable }: Settings,
): Promise<void> {
  const [wanted = "$user"] = schemasIn(url);
  if (wanted === "$user" || historyTable?.schema || makesSchema(entries, wanted)) return;
  const { first } = await pathOf(client);
  // With no schema at all, the runner refuses.
  if (first === null || first === wanted) return;
  const table = historyTable?.name ?? HISTORY_TABLE;
  throw new MigrationError(
    `Cannot migrate the database: the URL's search path begins with ${wanted}, which does not ` +
      `exist or may not be used, so ${first} would be migrated. Add --history-table ` +
      `"${wanted}.${table}" to create it as a tenant, or "${first}.${table}" if ${first} is meant`,
    { code: "history" },
  );
}

/** `pg` would ignore these parameters of other tools, and migrate another schema. */
function schemasIn({ searchParams }: URL): string[] {
  const schema = searchParams.get("schema");
  if (schema) return [schema];
  const option = AS_OPTION.exec(searchParams.get("options") ?? "")?.[1].replace(/\\(.)/g, "$1");
  return schemasOf(
    searchParams.get("search_path") || searchParams.get("currentSchema") || option || "",
  );
}

async function isOnPath(client: PgClient, wanted: readonly string[]): Promise<boolean> {
  const { first, path } = await pathOf(client);
  // As with the `schema=public` of every URL that Prisma writes, under the default path.
  if (wanted.length === 1 && wanted[0] === first) return true;
  const schemas = schemasOf(path);
  return wanted.every((schema, index) => schema === schemas[index]);
}

async function pathOf(client: PgClient): Promise<{ first: string | null; path: string }> {
  const sql = "SELECT current_schema()::text AS first, current_setting('search_path') AS path";
  return (await client.query(sql)).rows[0] as { first: string | null; path: string };
}
