import { deepEqual, equal, rejects } from "node:assert/strict";
import { crc32 } from "node:zlib";
import { listOf, logging } from "../folder/folder_support.ts";

const note = (text: string) => `INSERT INTO log VALUES ('${text}');\n`;

/** What must become of Flyway's `R__` files, on any database that `open` gives. */
export async function checkRepeatables(open: () => unknown) {
  const files = {
    ...logging("V1__a.sql", "V2__b.sql"),
    "R__v_2.sql": note("first"),
    "views/R__v2.sql": note("second"),
  };
  const newInLog = async (db) => {
    const rows = await db.query("SELECT path FROM log");
    await db.exec("DELETE FROM log");
    return rows.map(({ path }) => path);
  };

  for (const commit of ["once", "each"]) {
    await using db = await open();
    const run = (changes = {}, options = {}) =>
      db.migrate(listOf({ ...files, ...changes }), { commit, ...options });
    equal((await run({}, { to: 1 })).repeated, undefined);
    deepEqual(await run(), {
      from: 1,
      to: 2,
      applied: [{ index: 1, name: "V2__b" }],
      ahead: false,
      repeated: ["R__v_2", "R__v2"],
    });
    deepEqual(await newInLog(db), ["V1__a.sql", "V2__b.sql", "first", "second"]);
    deepEqual(await run(), { from: 2, to: 2, applied: [], ahead: false });

    const edited = { "R__v_2.sql": note("edited") };
    deepEqual((await run(edited, { dryRun: true })).repeated, ["R__v_2"]);
    await rejects(run({ "R__v_2.sql": `${note("half")}nonsense` }), {
      code: "failed",
      message: /the repeatable migration R__v_2, line 2/,
    });
    deepEqual(await newInLog(db), []);
    equal((await run(edited)).to, 2);
    await run({ ...edited, ...logging("V3__c.sql") });
    // An older program must not put its views back.
    equal((await run()).ahead, true);
    deepEqual(await newInLog(db), ["edited", "V3__c.sql"]);
  }

  await using db = await open();
  const checksum = (text: string) => crc32(note(text).trim()) | 0;
  await db.exec(`CREATE TABLE log (path text); CREATE TABLE flyway_schema_history
      (installed_rank int, version text, script text, checksum int, success boolean);
    INSERT INTO flyway_schema_history VALUES (1, '1', 'V1__a.sql', 0, true),
      (2, NULL, 'R__v_2.sql', ${checksum("first")}, true),
      (3, NULL, 'views/R__v2.sql', ${checksum("second")}, true),
      (4, NULL, 'views/R__v2.sql', ${checksum("later")}, true)`);
  for (const text of ["first", "first", "edited", "first"]) {
    await db.migrate(listOf({ ...files, "R__v_2.sql": note(text) }), { takeOver: true });
  }
  deepEqual(await newInLog(db), ["V2__b.sql", "second", "edited", "first"]);
}
