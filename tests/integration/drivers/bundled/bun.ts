// Runs in Bun, with the recipes of docs/reference/clients.md. Its argument is a PostgreSQL URL.
import { SQL } from "bun";
import { Database } from "bun:sqlite";
import { sql as drizzleSql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/bun-sqlite";
import { CompiledQuery, Kysely, SqliteDialect } from "kysely";
import { postgresDriver, sqliteDriver } from "@evolvebox/core";
import { testContract } from "../../async/contract.ts";
import { runAll, testsOf } from "./sqlite_contract.ts";

const firsts = (rows) => Array.from(rows, (row) => Object.values(row)[0]);

async function subjectOf(client, execute) {
  await client.run("PRAGMA foreign_keys = ON", []);
  const column = async (sql) =>
    /^(SELECT|PRAGMA)/.test(sql) ? firsts(await client.query(sql)) : await client.run(sql, []);
  return { driver: sqliteDriver(client), column, execute };
}

const tests = {
  ...testsOf("Bun's SQL", () => {
    const db = new SQL("sqlite://:memory:");
    return subjectOf({
      handle: db,
      run: (sql, parameters) => db.unsafe(sql, parameters),
      query: (sql) => db.unsafe(sql).values(),
    }, (db, sql) => db.unsafe(sql));
  }),

  ...testsOf("Kysely", () => {
    const file = new Database(":memory:");
    // Its dialect is for better-sqlite3, whose statements say whether they give rows.
    const prepare = (sql) => {
      const statement = file.prepare(sql);
      const [all, run] = [statement.all, statement.run].map((method) => method.bind(statement));
      return { all, run, reader: statement.columnNames.length > 0 };
    };
    const db = new Kysely({ dialect: new SqliteDialect({ database: { prepare } }) });
    const run = (sql, parameters) => db.executeQuery(CompiledQuery.raw(sql, parameters));
    const query = async (sql) => (await run(sql, [])).rows;
    return subjectOf({ handle: db, run, query }, (_, sql) => run(sql, []));
  }),

  ...testsOf("Drizzle", () => {
    const db = drizzle(new Database(":memory:"));
    const bound = (text, parameters) =>
      drizzleSql.join(
        text.split("?").flatMap((part, at) =>
          at < parameters.length
            ? [drizzleSql.raw(part), drizzleSql.param(parameters[at])]
            : drizzleSql.raw(part)
        ),
      );
    return subjectOf({
      handle: db,
      run: (text, parameters) => db.run(parameters.length > 0 ? bound(text, parameters) : text),
      query: (text) => db.values(text),
    }, (db, sql) => db.run(sql));
  }),
};

const server = new SQL(process.argv[2]);
testContract("Bun's SQL with PostgreSQL", async () => {
  await server.unsafe("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
  const column = async (sql) => firsts(await server.unsafe(sql));
  return {
    driver: postgresDriver(server),
    column,
    execute: (db, sql) => db.unsafe(sql),
    tables: () => column("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"),
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}, (name, body) => tests[name] = body);

console.log(JSON.stringify(await runAll(tests)));
await server.close();
