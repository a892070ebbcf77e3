import { deepEqual, equal, match, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { folderOf } from "../migrate/support.ts";
import { cli, cliJson, filesIn, PETS } from "./support.ts";

Deno.test("status tells pending, applied, ahead and conflicting entries apart", async () => {
  using folder = folderOf(PETS);
  const args = [folder.file("a.db"), folder.file("m")];
  async function standing(...options: string[]) {
    const { exit, migrations } = await cliJson("status", ...args, ...options);
    return [exit, ...migrations.map(({ state }: { state: string }) => state)];
  }
  match((await cli("status", ...args)).out, /does not exist yet: 2 pending/);
  equal(filesIn(folder.path).size, 0);

  await cli("migrate", ...args, "--to", "1");
  match(
    (await cli("status", ...args)).out,
    /^1 {2}applied {3}001_pets {2}\S+Z\n2 {2}pending {3}002_age\nVersion 1: 1 pending\.$/,
  );
  deepEqual(await standing(), [0, "applied", "pending"]);
  deepEqual(await standing("--strict"), [1, "applied", "pending"]);

  await cli("migrate", ...args);
  Deno.removeSync(folder.file("m/002_age.sql"));
  deepEqual(await standing("--strict"), [0, "applied", "ahead"]);

  folder.write("m/001_pets.sql", "SELECT 1");
  deepEqual(await standing(), [1, "conflict", "ahead"]);
  match((await cli("status", ...args)).out, /was edited/);
});

/** The journal mode, and which of a busy database's files a crash leaves behind. */
const LEFT_BEHIND: [string, string[]][] = [
  ["wal", ["-wal", "-shm"]],
  ["wal", ["-wal"]],
  ["delete", ["-journal"]],
];
for (const [mode, suffixes] of LEFT_BEHIND) {
  Deno.test(`status changes no file of a closed or crashed database (${suffixes})`, async () => {
    using folder = folderOf({ ...PETS, "crashed #1?/.keep": "" });
    const [path, crashed] = [folder.file("a.db"), folder.file("crashed #1?")];
    async function expectUntouched(directory: string) {
      const before = filesIn(directory);
      equal((await cliJson("status", `${directory}/a.db`, folder.file("m"))).version, 1);
      deepEqual(filesIn(directory), before);
    }
    {
      using db = new DatabaseSync(path);
      db.exec(`PRAGMA journal_mode = ${mode}; SELECT * FROM sqlite_master`);
      await cli("migrate", path, folder.file("m"), "--to", "1");
      db.exec(`PRAGMA cache_size = 2; BEGIN; PRAGMA user_version = 9;
        INSERT INTO pet VALUES (zeroblob(500000))`);
      for (const suffix of ["", ...suffixes]) {
        ok(Deno.statSync(path + suffix).size > 0);
        Deno.copyFileSync(path + suffix, `${crashed}/a.db${suffix}`);
      }
    }
    await expectUntouched(crashed);
    await expectUntouched(folder.path);
  });
}
