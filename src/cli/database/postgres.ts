import {
  baselineAsync,
  migrateAsync,
  type MigrationDriver,
  MigrationError,
  postgresDriver,
} from "../../migrate/mod.ts";
import { withDriver } from "../../migrate/open.ts";
import { quoteName } from "../../migrate/sql/tokenizer.ts";
import type { Database } from "./database.ts";
import { loadPg, type PgClient } from "./load_pg.ts";
import { inquiry } from "./standing.ts";

const CONNECT_SECONDS = 30;
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/^database .* does not exist/, "Create it first, as with createdb"],
  [/certificate/i, "Name the certificate of its authority in the URL, with sslrootcert=<file>"],
  [/no encryption|SSL.* required|insecure/i, "Add sslmode=verify-full to the URL"],
];

/** A database on a PostgreSQL server, through `pg`. */
export function postgresDatabase(url: URL): Database {
  const label = `postgres://${url.username && `${url.username}@`}${url.host}${url.pathname}`;

  async function open<T>(work: (driver: MigrationDriver<unknown>) => Promise<T>): Promise<T> {
    const client = await connect(url, label);
    try {
      return await work(postgresDriver(client));
    } finally {
      await client.end();
    }
  }

  return {
    label,
    exists: true,
    standing: (list, options) => open((driver) => withDriver(driver, ...inquiry(list, options))),
    migrate: (list, options) => open((driver) => migrateAsync(driver, list, options)),
    baseline: (list, options) => open((driver) => baselineAsync(driver, list, options)),
  };
}

async function connect(url: URL, label: string): Promise<PgClient> {
  const { Client } = await loadPg();
  const searchPath = searchPathOf(url.searchParams);
  // A pooler refuses a search path at start-up, and `public` is in every URL that Prisma writes.
  const isUsual = searchPath === '"public"' || searchPath === "public";
  let client: PgClient | undefined;
  try {
    client = new Client({
      connectionString: connectionStringOf(url, isUsual ? undefined : searchPath),
      connectionTimeoutMillis: 1000 *
        Number(url.searchParams.get("connect_timeout") ?? CONNECT_SECONDS),
    });
    // The query that it interrupts reports it. Without a listener it would end the process.
    client.on("error", () => {});
    await client.connect();
    if (isUsual) {
      await client.query(
        "SELECT set_config('search_path', 'public', false) WHERE current_schema() <> 'public'",
      );
    }
    return client;
  } catch (cause) {
    client?.end().catch(() => {});
    const message = `Cannot connect to ${label}: ${reasonOf(cause as Error)}`;
    throw new MigrationError(message, { code: "connection", cause });
  }
}

/** `pg` would ignore these parameters of other tools, and migrate another schema. */
function searchPathOf(parameters: URLSearchParams): string | undefined {
  const schema = parameters.get("schema");
  if (schema) return quoteName(schema);
  return parameters.get("search_path") || parameters.get("currentSchema") || undefined;
}

function connectionStringOf(url: URL, searchPath: string | undefined): string {
  const copy = new URL(url);
  // A lone `%` would make `pg` encode the whole URL a second time.
  copy.password = url.password.replace(/%(?![\da-f]{2})/gi, "%25");
  if (searchPath) {
    const option = `-c search_path=${searchPath.replace(/[\s\\]/g, "\\$&")}`;
    copy.searchParams.set("options", `${url.searchParams.get("options") ?? ""} ${option}`.trim());
  }
  return copy.href;
}

function reasonOf(error: Error): string {
  // A name with several addresses fails once for each.
  const { message } = error instanceof AggregateError ? error.errors[0] : error;
  if (/client password must be/.test(message)) {
    return "the server asks for a password. Put it in the URL, in PGPASSWORD or in ~/.pgpass";
  }
  const remedy = REMEDIES.find(([pattern]) => pattern.test(message))?.[1];
  return remedy ? `${message}. ${remedy}` : message;
}
