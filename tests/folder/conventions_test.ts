import { deepEqual, equal } from "node:assert/strict";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { column, failure, memory, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

const CREATE = "CREATE TABLE pet (name TEXT);\nINSERT INTO pet VALUES ('Rex');\n";
const ALTER = "ALTER TABLE pet ADD COLUMN age INTEGER;\n";
const DOWN = "DELETE FROM pet;\n";

interface Convention {
  files: Record<string, string>;
  names: string[];
  /** Whether the second migration is marked as outside a transaction. */
  outside?: boolean;
}

const CONVENTIONS: Record<string, Convention> = {
  "sqlx": {
    files: {
      "20240101120000_pets.sql": CREATE,
      "20240102120000_age.up.sql": `-- no-transaction\n${ALTER}`,
      "20240102120000_age.down.sql": DOWN,
    },
    names: ["20240101120000_pets", "20240102120000_age"],
    outside: true,
  },
  "golang-migrate": {
    files: {
      "000001_pets.up.sql": `BEGIN;\n${CREATE}COMMIT;\n`,
      "000001_pets.down.sql": DOWN,
      "000002_age..up.sql": `PRAGMA foreign_keys=OFF;\nBEGIN;\n${ALTER}COMMIT;\n`,
      "000002_age.down.sql": DOWN,
      "000003_only_on_postgres.up.sql": "",
      "embed.go": "package migrations",
    },
    names: ["000001_pets", "000002_age", "000003_only_on_postgres"],
  },
  "goose": {
    files: {
      "00001_pets.sql": `-- The first.\n-- +goose Up\n${CREATE}-- +goose StatementBegin
CREATE TRIGGER t AFTER DELETE ON pet BEGIN SELECT 1; END
-- +goose StatementEnd\nSELECT 1;\n-- +goose Down\n${DOWN}`,
      "00002_age.sql": `-- +goose no transaction\n--+goose UP\n${ALTER}-- +GOOSE down\n${DOWN}`,
    },
    names: ["00001_pets", "00002_age"],
    outside: true,
  },
  "dbmate": {
    files: {
      "20240101120000_pets.sql": `-- migrate:up\nCREATE TABLE pet (name TEXT)\n-- migrate:down
DROP TABLE pet;\n-- migrate:up\nINSERT INTO pet VALUES ('Rex');
-- migrate:down transaction:false\n${DOWN}`,
      "20240102120000_age.sql": `-- migrate:up transaction:false\n${ALTER}\n-- migrate:down\n`,
    },
    names: ["20240101120000_pets", "20240102120000_age"],
    outside: true,
  },
  "Drizzle": {
    files: {
      "0000_calm_otter.sql": CREATE.replace(";", "--> statement-breakpoint"),
      "0001_tall_heron.sql": `${ALTER}--> statement-breakpoint\n`,
      "meta/_journal.json": "{}",
      "meta/0000_snapshot.json": "{}",
    },
    names: ["0000_calm_otter", "0001_tall_heron"],
  },
  "Prisma": {
    files: {
      "0_init/migration.sql": CREATE,
      "20240102120000_age/migration.sql": `PRAGMA defer_foreign_keys=ON;\n${ALTER}`,
      "migration_lock.toml": 'provider = "sqlite"',
    },
    names: ["0_init", "20240102120000_age"],
  },
  "Diesel": {
    files: {
      "2024-01-01_120000_pets/up.sql": CREATE,
      "2024-01-01_120000_pets/down.sql": DOWN,
      "2024-01-01-130000-0000_age/up.sql": ALTER,
      "2024-01-01-130000-0000_age/metadata.toml": "run_in_transaction = false\n",
      "2024-01-01-130000-0001_same_second/up.sql": "",
      ".keep": "",
    },
    names: [
      "2024-01-01_120000_pets",
      "2024-01-01-130000-0000_age",
      "2024-01-01-130000-0001_same_second",
    ],
    outside: true,
  },
  "rusqlite_migration": {
    files: { "9-pets/up.sql": CREATE, "10-age/up.sql": ALTER, "10-age/down.sql": DOWN },
    names: ["9-pets", "10-age"],
  },
  "Postgrator": {
    files: {
      "001.do.pets.sql": CREATE,
      "001.undo.pets.sql": DOWN,
      "002.do.sql": ALTER,
      "002.undo.sql": DOWN,
    },
    names: ["001.do.pets", "002.do"],
  },
  "Flyway": {
    files: {
      "V1.2__pets.sql": CREATE,
      "U1.2__pets.sql": DOWN,
      "V1_10__age.sql": ALTER,
      "V1_10__age.sql.conf": "executeInTransaction=false\n",
      "V2__2024_notes.sql": "",
    },
    names: ["V1.2__pets", "V1_10__age", "V2__2024_notes"],
    outside: true,
  },
  "other tools' sections": {
    files: {
      "1_pets.sql": `-- Up Migration\n${CREATE}-- Down Migration\n${DOWN}`,
      "2_age.sql":
        `-- +migrate Up notransaction\n-- down to one\n${ALTER}-- +migrate Down\n${DOWN}`,
      "3_tern.sql": `SELECT 1;\n---- create above / drop below ----\n${DOWN}`,
      "4_scale_down.sql": "SELECT 1;\n-- up\nSELECT 2;",
    },
    names: ["1_pets", "2_age", "3_tern", "4_scale_down"],
    outside: true,
  },
};

for (const [tool, { files, names, outside }] of Object.entries(CONVENTIONS)) {
  Deno.test(`a folder in the style of ${tool} migrates up, and only up`, () => {
    using folder = folderOf(files);
    const list = readMigrations(folder.path);
    deepEqual(list.map(({ name }) => name), names);
    deepEqual([list[0].transaction, list[1].transaction], [undefined, outside ? false : undefined]);
    const db = memory();
    migrate(db, list);
    deepEqual(tables(db), ["_evolvebox_history", "pet"]);
    deepEqual(column(db, "SELECT name FROM pet WHERE age IS NULL"), ["Rex"]);
  });
}

Deno.test("a line in an error is the line in the file", () => {
  const text = `-- migrate:up\n${CREATE}-- migrate:down\n${DOWN}\n-- migrate:up\nnonsense;\n`;
  using folder = folderOf({ "1_a.sql": text });
  equal(failure(() => migrate(memory(), readMigrations(folder.path)), "failed", /1_a/).line, 8);
});
