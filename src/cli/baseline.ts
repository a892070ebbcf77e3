import { type Command, UsageError } from "./command.ts";
import { DATABASE_AND_FOLDER, databaseAndFolder } from "./database/arguments.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { HISTORY_OPTIONS, parseHistoryOptions, parseTarget } from "./migration_options.ts";

export const baselineCommand: Command = {
  summary: "Record migrations as applied, without running them",
  ...DATABASE_AND_FOLDER,
  options: {
    to: { value: "target", help: "The last migration that the database has (required)" },
    ...HISTORY_OPTIONS,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { values } = invocation;
    if (values.to === undefined) {
      throw new UsageError("Missing --to: name the last migration that the database already has");
    }
    const { database, folder } = databaseAndFolder(invocation);
    const { migrations, remarks } = await loadFolder(folder, invocation);
    const to = parseTarget(values.to, migrations);
    const { from } = await database.baseline(migrations, { to, ...parseHistoryOptions(values) });

    const last = to > 0 ? `, up to ${migrations[to - 1].name}` : "";
    return {
      lines: [`Recorded version ${to}${last}. Nothing was run.`],
      json: { from, to, ...remarks },
    };
  },
};
