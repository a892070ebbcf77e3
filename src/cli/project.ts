// What the commands that take a database and a folder share.
import { toEntries } from "../migrate/core/entry.ts";
import { type Settings, toSettings } from "../migrate/core/options.ts";
import type { Status } from "../migrate/history/status.ts";
import type { MigrationReport } from "../migrate/mod.ts";
import { type Command, counted, type Invocation } from "./command.ts";
import { DATABASE_NOTES, databaseAndFolder } from "./database/arguments.ts";
import type { EngineWork } from "./database/database.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { HISTORY_OPTIONS, migrateOptionsOf } from "./migration_options.ts";

/** The declaration of such a command, with its own options first. */
export function projectArguments(own: Command["options"]) {
  return {
    positionals: ["[database]", "[folder]"],
    options: { ...own, ...HISTORY_OPTIONS, ...FOLDER_OPTIONS },
    notes: `${DATABASE_NOTES}, and the folder to "migrations".`,
  };
}

/** The options of the commands that call `run`. */
export const CHANGE_OPTIONS: Command["options"] = {
  "dry-run": { help: "Make the changes on the real rows, then roll them back" },
  "backup": { value: "file", help: "Before anything changes, copy the database here" },
};

/** The database, the folder's list, and the settings that the options ask for. */
export async function loadProject(invocation: Invocation, { mustExist = true } = {}) {
  const { values: { backup: file }, progress, notice } = invocation;
  const { database, folder: argument } = databaseAndFolder(invocation, mustExist);
  const { folder, migrations, remarks } = await loadFolder(argument, invocation);
  const settings = toSettings(migrateOptionsOf(invocation), toEntries(migrations));

  /** Takes the backup if `isNeeded` agrees, does `work`, and gives the report. */
  async function run(
    settings: Settings,
    work: EngineWork<MigrationReport>,
    isNeeded = (_: Status) => true,
  ) {
    const { dryRun } = settings;
    const copy = file && !dryRun && await database.backUp!(file, settings, isNeeded);
    if (copy) progress(`Backed up version ${copy.state.version} to ${file}`);
    const report = await database.write(settings, work);
    for (const warning of report.warnings ?? []) notice(`warning: ${warning}`);
    return { ...report, dryRun, backup: copy ? file : null, ...remarks };
  }
  return { database, folder, migrations, remarks, settings, run };
}

/** `2 migrations from dbmate (schema_migrations)`. */
export function describeTakeover({ count, tool, table }: NonNullable<Status["takenOver"]>): string {
  return `${counted(count, "migration")} from ${tool} (${table})`;
}
