import { baselineAsync, migrateAsync, postgresDriver } from "../../../mod.ts";
import { openSqlite } from "../../takeover/takeover_contract.ts";
import { connect, startServer } from "../async/server.ts";

export type Database = Awaited<ReturnType<typeof openSqlite | typeof openPostgres>>;
type Server = Awaited<ReturnType<typeof startServer>>;

/** A test whose steps share a PostgreSQL server. */
export function testWithServer(name: string, steps: Record<string, (t, server) => unknown>) {
  Deno.test(name, async (t) => {
    const server = await startServer();
    try {
      for (const [name, step] of Object.entries(steps)) await t.step(name, (t) => step(t, server));
    } finally {
      for (const { client } of idle.splice(0)) await client.end();
      await server.stop();
    }
  });
}

/** Emptying a database costs far less than making one and connecting to it. */
const idle = [];
const EMPTY = `RESET ROLE; RESET ALL; DISCARD TEMP;
  DO $$ DECLARE name text; BEGIN
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema' LOOP
      EXECUTE format('DROP SCHEMA %I CASCADE', name);
    END LOOP;
  END $$;
  CREATE SCHEMA public; DROP ROLE IF EXISTS app`;

/** An empty database, with one interface for both kinds. */
export function open(dialect: "sqlite" | "postgres", server: Server) {
  return dialect === "sqlite" ? openSqlite("on disk") : openPostgres(server);
}

async function openPostgres(server: Server) {
  const url = idle.at(-1)?.url ?? `${await server.createDatabase()}?sslmode=disable`;
  const client = idle.pop()?.client ?? await connect(url);
  return {
    dialect: "postgres" as const,
    client,
    url,
    query: async (sql) => (await client.query(sql)).rows,
    exec: (sql) => client.query(sql),
    migrate: (list, options?) => migrateAsync(postgresDriver(client), list, options),
    baseline: (list, options?) => baselineAsync(postgresDriver(client), list, options),
    [Symbol.asyncDispose]: () => client.query(EMPTY).then(() => void idle.push({ url, client })),
  };
}
