import initSqlJs from "sql.js";
import { upgrade } from "./upgrade.js";

/** sql.js, with its bytes in a file of the origin's own. */
async function withSqlJs() {
  const SQL = await initSqlJs();
  const folder = await navigator.storage.getDirectory();
  const file = await folder.getFileHandle("sql_js.db", { create: true });
  const db = new SQL.Database(new Uint8Array(await (await file.getFile()).arrayBuffer()));
  const result = upgrade(db, (sql) => db.exec(sql)[0].values[0][0]);
  const bytes = db.export(), stream = await file.createWritable();
  await stream.write(bytes);
  await stream.close();
  return { sqlJs: result, bytes: Array.from(bytes) };
}

function withSqliteWasm() {
  const worker = new Worker("worker.js", { type: "module" });
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve({ sqliteWasm: data });
    worker.onerror = ({ message }) => reject(new Error(`The worker failed: ${message}`));
  });
}

let report;
try {
  report = { ...await withSqlJs(), ...await withSqliteWasm() };
} catch (error) {
  report = { error: String(error) };
}
await fetch("/report", { method: "POST", body: JSON.stringify(report) });
