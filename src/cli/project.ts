// What the commands that take a database and a folder share.
import { toEntries } from "../migrate/core/entry.ts";
import { type MigrateOptions, type Settings, toSettings } from "../migrate/core/options.ts";
import type { Status } from "../migrate/history/status.ts";
import type { Invocation, Option } from "./command.ts";
import { databaseAndFolder } from "./database/arguments.ts";
import { type Database, statusOf } from "./database/database.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { HISTORY_OPTIONS, parseHistoryOptions } from "./migration_options.ts";

/** The options of rollback, redo and repair. None takes a database over: baseline does that. */
export function changeOptions(): Record<string, Option> {
  const { "take-over": _, "take-over-from": __, ...history } = HISTORY_OPTIONS;
  return {
    "dry-run": { help: "Make the changes, then roll them back" },
    "backup": { value: "file", help: "First copy the database here" },
    ...history,
    ...FOLDER_OPTIONS,
  };
}

/** The database, the folder's list, and the settings that the shared options ask for. */
export async function loadProject(invocation: Invocation, { mustExist = true } = {}) {
  const { values, flags } = invocation, { database, folder } = databaseAndFolder(invocation);
  const { migrations, remarks } = await loadFolder(folder, invocation);
  const shared = { ...parseHistoryOptions(values, flags), dryRun: flags.has("dry-run") };
  const { exists, label } = database;
  if (mustExist && !exists) throw new Error(`Cannot open ${label}: it does not exist`);
  const settingsWith = (own?: MigrateOptions) =>
    toSettings({ ...shared, ...own }, toEntries(migrations));
  return { database, folder, migrations, remarks, settingsWith };
}

/** Makes the copy that `--backup` asks for, and gives its path if `isNeeded` lets it be kept. */
export async function backUp(
  database: Database,
  settings: Settings,
  { values: { backup: file }, progress }: Invocation,
  isNeeded = (_: Status) => true,
): Promise<string | null> {
  if (file === undefined || settings.dryRun || !database.exists) return null;
  let status = await statusOf(database, settings);
  // Another process may migrate meanwhile, so the copy is asked again, and gives the version.
  const keep = async (copy: Database) => isNeeded(status = await statusOf(copy, settings));
  if (!isNeeded(status) || !await database.backUp!(file, settings.timeout, keep)) return null;
  progress(`Backed up version ${status.state.version} to ${file}`);
  return file;
}
