import { deepEqual, equal, match } from "node:assert/strict";
import { readMigrations } from "@evolvebox/core/folder";
import { assertFails, cliJson } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { open } from "./databases.ts";

const FILES = {
  "1_a.sql": `CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('calm'); CREATE SCHEMA shop;
    CREATE TABLE pet (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name citext, mood mood,
      kind varchar(9) CHECK (kind IN ('cat', 'dog')), tags text[], mother int REFERENCES pet);
    CREATE TABLE shop.visit (pet int, at timestamptz DEFAULT now());
    CREATE FUNCTION visit() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN INSERT INTO shop.visit VALUES (new.id); RETURN new; END $$;
    CREATE TRIGGER visit AFTER INSERT ON pet FOR EACH ROW EXECUTE FUNCTION visit();
    ALTER TABLE shop.visit OWNER TO pg_monitor; GRANT SELECT ON pet TO pg_monitor;`,
  "2_b.sql": "ALTER TYPE mood ADD VALUE 'wild'",
  "3_c.sql": "CREATE INDEX CONCURRENTLY by_name ON pet (name)",
  "4_d.sql": "INSERT INTO pet (name, mood, tags) VALUES (E'CREATE ROLE \\n;', 'wild', '{a}')",
  "5_e.sql": "INSERT INTO pet (name) VALUES ('later')",
};
const CONTENTS = [
  "SELECT pet::text FROM pet ORDER BY id",
  "SELECT pet FROM shop.visit ORDER BY 1",
  "SELECT indexdef FROM pg_indexes WHERE tablename = 'pet' ORDER BY 1",
  "SELECT relowner::regrole::text, relacl::text FROM pg_class WHERE relname IN ('pet', 'visit') ORDER BY relname",
  "SELECT version, name, checksum FROM _evolvebox_history ORDER BY 1",
];

export async function checkSquash(_, server) {
  await using old = await open("postgres", server);
  await using fresh = await open("postgres", server);
  using folder = folderOf(FILES);
  await old.migrate(readMigrations(folder.path), { to: 4, commit: "each" });
  const squash = ["squash", folder.path, "--to", "4", "--scratch", old.url];
  const { squashed, warnings } = await cliJson(...squash);
  deepEqual([squashed.length, warnings.length], [4, 1]);
  match(warnings[0], /rows of shop\.visit/);

  equal((await old.migrate(readMigrations(folder.path))).applied.length, 1);
  await fresh.migrate(readMigrations(folder.path), { commit: "each" });
  for (const sql of CONTENTS) deepEqual(await fresh.query(sql), await old.query(sql));
  deepEqual(await old.query("SELECT FROM pg_database WHERE datname ~ 'squash'"), []);

  folder.write("5_e.sql", "DO $$ BEGIN CREATE ROLE reader; END $$");
  await assertFails(1, squash.with(3, "5"), "5_e has CREATE ROLE");
}
