import { deepEqual, equal, rejects } from "node:assert/strict";
import { readMigrations } from "@evolvebox/core/folder";
import { listOf } from "../../folder/folder_support.ts";
import { folderOf } from "../../support/files.ts";
import { type Database, open } from "./databases.ts";
import { DBMATE, FINAL_AMOUNT, type RealTool, TOOLS } from "./tools.ts";

const ALL = [0, 1, 2, 3, 4];

async function runTool(tool: RealTool, db: Database, steps: number[]) {
  using folder = folderOf(tool.files(steps));
  await tool.migrate(db, folder.path);
}

async function contents(db: Database) {
  const schema = db.dialect === "sqlite"
    ? "SELECT sql FROM sqlite_master WHERE tbl_name = 'price' ORDER BY name"
    : `SELECT indexdef FROM pg_indexes WHERE tablename = 'price' UNION ALL SELECT column_name || ' '
       || data_type FROM information_schema.columns WHERE table_name = 'price' ORDER BY 1`;
  return { schema: await db.query(schema), rows: await db.query("SELECT * FROM price") };
}

export async function checkRealTools(t, server) {
  for (const tool of TOOLS) {
    for (const dialect of tool.dialects) {
      const list = listOf(tool.files(ALL));
      await using reference = await open(dialect, server);
      await runTool(tool, reference, ALL);
      const expected = await contents(reference);
      equal(expected.rows[0].amount, FINAL_AMOUNT);
      const step = (what: string, body: (db: Database) => Promise<void>) =>
        t.step(`${tool.name} on ${dialect}: ${what}`, async () => {
          await using db = await open(dialect, server);
          await body(db);
        });

      await step("a new database is the same", async (db) => {
        equal((await db.migrate(list, { takeOver: true })).applied.length, 5);
        deepEqual(await contents(db), expected);
      });
      await step("half is taken over, and the tool goes on after that", async (db) => {
        await runTool(tool, db, [0, 1]);
        await rejects(db.migrate(list), { code: "needs-baseline" });
        await rejects(db.baseline(list, { to: 1 }), { code: "history" });
        equal((await db.migrate(list, { takeOver: true, to: 2 })).takenOver.count, 2);
        await runTool(tool, db, [0, 1, 2]);
        deepEqual((await db.migrate(list)).applied.map(({ index }) => index), [3, 4]);
        deepEqual(await contents(db), expected);
      });
      if (tool.gapless) continue;
      await step("a gap is refused", async (db) => {
        await runTool(tool, db, [0, 2]);
        const message = new RegExp(`but not migration 2 \\(${list[1].name}\\)`);
        await rejects(db.migrate(list, { takeOver: true }), { code: "history", message });
        await rejects(db.baseline(list, { to: 3 }), { code: "history", message });
      });
    }
  }
}

export async function checkDbmatesSections(_, server) {
  const section = (sql: string, flag = "") => `-- migrate:up ${flag}\n${sql}\n-- migrate:down\n`;
  using folder = folderOf({
    "1_a.sql":
      section("CREATE TABLE price (amount int); LOCK price; INSERT INTO price VALUES (1);") +
      section("CREATE INDEX CONCURRENTLY ON price (amount);", "transaction:false") +
      section("INSERT INTO price VALUES (2); SELECT 1 / 0;"),
  });
  await using theirs = await open("postgres", server);
  await using ours = await open("postgres", server);
  // dbmate records the version once for each section, which its own primary key refuses.
  await theirs.exec("CREATE TABLE schema_migrations (version text)");
  await rejects(DBMATE.migrate(theirs, folder.path), /division by zero/);
  await rejects(ours.migrate(readMigrations(folder.path)), /division by zero/);
  deepEqual(await contents(ours), await contents(theirs));
  deepEqual((await contents(ours)).rows, [{ amount: 1 }]);
}
