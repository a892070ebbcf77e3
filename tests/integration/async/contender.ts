// A process that migrates the database at its first argument, once its standard input closes.
import { createClient } from "@libsql/client";
import pg from "pg";
import { libsqlDriver, migrateAsync, type MigrationDriver, postgresDriver } from "@evolvebox/core";

const [url, job] = Deno.args;
const onPostgres = url.startsWith("postgres:");
const client = onPostgres ? new pg.Pool({ connectionString: url }) : createClient({ url });
const driver: MigrationDriver<unknown> = "end" in client
  ? postgresDriver(client)
  : libsqlDriver(client);

const list = [
  { name: "runs", sql: "CREATE TABLE IF NOT EXISTS runs (n integer); INSERT INTO runs VALUES (0)" },
  { name: "one", sql: "INSERT INTO runs VALUES (1)" },
  () => job === "die" ? Deno.kill(Deno.pid, "SIGKILL") : new Promise((go) => setTimeout(go, 100)),
  {
    name: "index",
    sql: `INSERT INTO runs VALUES (3); CREATE INDEX ${
      onPostgres ? "CONCURRENTLY" : ""
    } i ON runs (n)`,
    transaction: false,
  },
  { name: "four", sql: "INSERT INTO runs VALUES (4)" },
];

console.log("ready");
await new Response(Deno.stdin.readable).text();
const { applied } = await migrateAsync(driver, list);
console.log(JSON.stringify(applied.map(({ index }) => index)));
await ("end" in client ? client.end() : client.close());
