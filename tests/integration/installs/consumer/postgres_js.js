import process from "node:process";
import postgres from "postgres";
import { migrateAsync, postgresDriver } from "@evolvebox/core";

const sql = postgres(process.argv[2], { onnotice() {} });
await migrateAsync(postgresDriver(sql), [
  { name: "pets", sql: "CREATE TABLE pet (name text)" },
  (sql) => sql`INSERT INTO pet VALUES (${"Rex"})`,
]);
console.log((await sql`SELECT name FROM pet`)[0].name);
await sql.end();
