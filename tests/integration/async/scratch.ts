// One database for all the draws of a file's properties, since making one takes far longer.
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { columnOf } from "./postgres_contract.ts";
import { connect, startServer } from "./server.ts";

const SESSIONS = 3;
const EMPTY = `DO $$ DECLARE name text; BEGIN
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema$'
      LOOP EXECUTE format('DROP SCHEMA %I CASCADE', name); END LOOP;
  END $$;
  CREATE SCHEMA public; GRANT ALL ON SCHEMA public TO shop;
  DELETE FROM pg_db_role_setting`;

/**
 * Starts a server for this file's tests. The result empties its database, which has a role `shop`,
 * and gives its sessions as if they were new. `run`, `send` and `column` use the first.
 */
export function scratchDatabase() {
  let server, url;
  const sessions = [];
  Deno.test.beforeAll(async () => {
    server = await startServer();
    url = await server.createDatabase();
    while (sessions.length < SESSIONS) sessions.push(await connect(url));
    await sessions[0].query("CREATE ROLE shop");
  });
  Deno.test.afterAll(async () => {
    for (const session of sessions) await session.end();
    await server?.stop();
  });

  return async function empty(setUp = "") {
    for (const session of sessions) {
      await session.query("ROLLBACK");
      await session.query("DISCARD ALL");
    }
    const [client, other] = sessions;
    await client.query(`${EMPTY}; ${setUp}`);
    return {
      url,
      client,
      other,
      sessions,
      run: (list, options) => migrateAsync(postgresDriver(client), list, options),
      send: (sql) => client.query(sql),
      column: (sql) => columnOf(client, sql),
    };
  };
}

export const quoted = (name) => `"${name.replaceAll('"', '""')}"`;

/** A function entry whose source holds the SQL, as that of a written one would. */
export function functionOf(sql) {
  return new Function("db", `return db.query(\`${sql}\`)`);
}

/** A function entry that adds what a query gives to `seen`. Its source gives nothing away. */
export function watcher(seen, sql) {
  return async (db) => void seen.push(await columnOf(db, sql));
}

/** A client as PgBouncer serves it: each transaction gets the next of the sessions. */
export function pooled(sessions) {
  let turn = 0, isInTransaction = false;
  return {
    processID: -1,
    query(sql, parameters) {
      if (!isInTransaction) turn++;
      if (/^(BEGIN|COMMIT|ROLLBACK)\b/.test(sql)) isInTransaction = sql.startsWith("BEGIN");
      return sessions[turn % sessions.length].query(sql, parameters);
    },
  };
}

export const LOG = "CREATE TABLE log (x int)";
export const logs = (x) => `INSERT INTO log VALUES (${x})`;
