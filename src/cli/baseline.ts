import { readMigrations } from "../migrate/folder/mod.ts";
import { baseline } from "../migrate/mod.ts";
import { type Command, UsageError } from "./command.ts";
import { databaseExists, withDatabase } from "./database.ts";
import { DEFAULT_FOLDER, parseTarget, parseTimeout, TIMEOUT_OPTION } from "./migration_options.ts";

export const baselineCommand: Command = {
  summary: "Record migrations as applied, without running them",
  positionals: ["<database>", "[folder]"],
  options: {
    to: { value: "target", help: "The last migration that the database has (required)" },
    timeout: TIMEOUT_OPTION,
  },

  async run({ positionals: [path, folder = DEFAULT_FOLDER], values }) {
    if (values.to === undefined) {
      throw new UsageError("Missing --to: name the last migration that the database already has");
    }
    if (!databaseExists(path)) throw new Error(`Cannot open ${path}: it does not exist`);
    const migrations = readMigrations(folder);
    const to = parseTarget(values.to, migrations);
    const timeout = parseTimeout(values.timeout);
    const { from } = await withDatabase(path, (db) => baseline(db, migrations, { to, timeout }));

    const last = to > 0 ? `, up to ${migrations[to - 1].name}` : "";
    return {
      lines: [`Recorded version ${to}${last}. Nothing was run.`],
      json: { from, to },
    };
  },
};
