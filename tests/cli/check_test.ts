import { deepEqual, equal, match } from "node:assert/strict";
import { cli, cliJson, PETS } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";

Deno.test("check fails on a break until it is accepted or left behind", async () => {
  using folder = folderOf(PETS);
  const args = ["check", folder.file("m")];
  deepEqual(await cli(...args), {
    code: 0,
    out: "Checked 2 migrations: 0 breaks, 0 accepted, 0 warnings.",
    err: "",
  });

  folder.write("m/003_drop.sql", "ALTER TABLE pet DROP age");
  const { code, out } = await cli(...args);
  match(
    out,
    /^break +003_drop: column pet.age is dropped or renamed\n.*1 break,.*\n.*evolvebox: breaking/,
  );
  equal(code, 1);
  equal((await cli(...args, "--since", "2")).code, 1);
  const later = await cliJson(...args, "--since", "003_drop");
  deepEqual(later, { exit: 0, checked: 0, breaks: 0, accepted: 0, warnings: 0, findings: [] });

  folder.write("m/003_drop.sql", "-- evolvebox: breaking\nALTER TABLE pet DROP age");
  const { exit, accepted, findings } = await cliJson(...args, "--strict");
  deepEqual([exit, accepted, findings[0].index], [0, 1, 2]);
});

Deno.test("a warning fails only with --strict, and SQL that does not run always fails", async () => {
  using folder = folderOf({
    "1_a.sql": "CREATE TABLE a (x)",
    "2_b.sql": "ALTER TABLE a ADD made DEFAULT CURRENT_TIMESTAMP",
  });
  const { exit, warnings } = await cliJson("check", folder.path);
  deepEqual([exit, warnings], [0, 1]);
  equal((await cli("check", folder.path, "--strict")).code, 1);
  folder.write("3_c.sql", "nonsense");
  equal((await cliJson("check", folder.path)).error.index, 2);
});
