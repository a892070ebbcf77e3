// @ts-types="@types/sql.js"
import initSqlJs from "sql.js";
import initSqliteWasm from "@sqlite.org/sqlite-wasm";
import nodeWasm from "node-sqlite3-wasm";

const sqlJs = await initSqlJs();
const sqliteWasm = await initSqliteWasm();
// It would log each statement that fails.
Object.assign(sqliteWasm.config, { warn() {} });

export const MODULES = { sqlJs, sqliteWasm };

/** Each opens an empty database in memory. */
export const WASM_CLIENTS = {
  "sql.js": () => new sqlJs.Database(),
  "sqlite-wasm": () => new sqliteWasm.oo1.DB(),
  "node-sqlite3-wasm": () => new nodeWasm.Database(),
};
