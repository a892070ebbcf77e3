// What rollback, redo and repair share.
import { toEntries } from "../migrate/core/entry.ts";
import { type MigrateOptions, type Settings, toSettings } from "../migrate/core/options.ts";
import type { Invocation, Option } from "./command.ts";
import { databaseAndFolder } from "./database/arguments.ts";
import { type Database, statusOf } from "./database/database.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { HISTORY_OPTIONS, parseHistoryOptions } from "./migration_options.ts";

/** Their options, but for each one's own. None takes a database over: baseline does that. */
export function changeOptions(): Record<string, Option> {
  const { "take-over": _, "take-over-from": __, ...history } = HISTORY_OPTIONS;
  return {
    "dry-run": { help: "Make the changes, then roll them back" },
    "backup": { value: "file", help: "First copy the database here" },
    ...history,
    ...FOLDER_OPTIONS,
  };
}

/** The database, which must exist, the folder, and the settings of a run. */
export async function prepareChange(invocation: Invocation, options: MigrateOptions = {}) {
  const { values, flags } = invocation;
  const { database, folder } = databaseAndFolder(invocation);
  const { migrations, remarks } = await loadFolder(folder, invocation);
  if (!database.exists) throw new Error(`Cannot open ${database.label}: it does not exist`);
  const all = { ...parseHistoryOptions(values, flags), dryRun: flags.has("dry-run"), ...options };
  return { database, folder, remarks, settings: toSettings(all, toEntries(migrations)) };
}

/** Makes the copy that `--backup` asks for, and gives its path. */
export async function backUp(database: Database, settings: Settings, invocation: Invocation) {
  const file = invocation.values.backup;
  if (file === undefined || settings.dryRun) return null;
  let version = 0;
  await database.backUp!(file, settings.timeout, async (copy) => {
    version = (await statusOf(copy, settings)).state.version;
    return true;
  });
  invocation.progress(`Backed up version ${version} to ${file}`);
  return file;
}
