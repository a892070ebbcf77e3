import initSqlite from "@sqlite.org/sqlite-wasm";
import { upgrade } from "./upgrade.js";

try {
  const sqlite3 = await initSqlite();
  const { OpfsSAHPoolDb } = await sqlite3.installOpfsSAHPoolVfs();
  const db = new OpfsSAHPoolDb("/app.db");
  const result = upgrade(db, (sql) => db.selectValue(sql));
  db.close();
  postMessage(result);
} catch (error) {
  postMessage({ error: String(error) });
}
