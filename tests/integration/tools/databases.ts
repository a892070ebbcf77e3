import { baselineAsync, migrateAsync, postgresDriver } from "../../../mod.ts";
import { openSqlite } from "../../takeover/takeover_contract.ts";
import { connect, startServer } from "../async/server.ts";

export type Database = Awaited<ReturnType<typeof openSqlite | typeof openPostgres>>;
export type Server = Awaited<ReturnType<typeof startServer>>;

/** A test that has a PostgreSQL server for its steps. */
export function testWithServer(
  name: string,
  body: (t: Deno.TestContext, server: Server) => unknown,
) {
  Deno.test(name, async (t) => {
    const server = await startServer();
    try {
      await body(t, server);
    } finally {
      await server.stop();
    }
  });
}

/** A new database, with one interface for both kinds. */
export function open(dialect: "sqlite" | "postgres", server: Server) {
  return dialect === "sqlite" ? openSqlite("on disk") : openPostgres(server);
}

async function openPostgres(server: Server) {
  const url = `${await server.createDatabase()}?sslmode=disable`;
  const client = await connect(url);
  return {
    dialect: "postgres" as const,
    client,
    url,
    query: async (sql) => (await client.query(sql)).rows,
    exec: (sql) => client.query(sql),
    migrate: (list, options?) => migrateAsync(postgresDriver(client), list, options),
    baseline: (list, options?) => baselineAsync(postgresDriver(client), list, options),
    [Symbol.asyncDispose]: () => client.end(),
  };
}
