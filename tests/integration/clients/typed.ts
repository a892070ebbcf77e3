// Type-checked by types_test.ts, against each client's own declarations.
// @ts-types="@types/pg"
import pg from "pg";
import postgres4 from "postgres";
import postgres3 from "postgres-3";
import {
  baseline,
  checkCompatibility,
  migrate,
  migrateAsync,
  postgresDriver,
} from "../../../src/migrate/mod.ts";
import { WASM_CLIENTS } from "./wasm_clients.ts";

const sqlJs = WASM_CLIENTS["sql.js"]();
migrate(sqlJs, [{ sql: "" }, (db) => db.run("SELECT ?", [1]).getRowsModified()]);
// @ts-expect-error its statements have no all()
migrate(sqlJs, [(db) => db.prepare("").all()]);

const wasm = WASM_CLIENTS["sqlite-wasm"]();
migrate(wasm, [{ name: "a", run: (db) => db.selectValue("SELECT 1") }]);
baseline(wasm, [], { to: 0 });
checkCompatibility(wasm, [(db) => db.exec({ sql: "SELECT ?", bind: [1] })]);

migrate(WASM_CLIENTS["node-sqlite3-wasm"](), [(db) => db.all("SELECT ?", [1])]);

// @ts-expect-error it answers with promises
migrate({ exec: (_: string) => {}, prepare: (_: string) => Promise.resolve({}) }, []);

await migrateAsync(postgresDriver(postgres3()), [(sql) => sql<{ a: 1 }[]>`SELECT ${1}`]);
await migrateAsync(postgresDriver(await postgres4().reserve()), [(sql) => sql.unsafe("SELECT 1")]);
// @ts-expect-error that is pg's
await migrateAsync(postgresDriver(postgres4()), [(sql) => sql.query("SELECT 1")]);
await migrateAsync(postgresDriver(new pg.Pool()), [(db) => db.query("SELECT 1")]);
