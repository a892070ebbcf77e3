import type { MigrateOptions, MigrationReport } from "../migrate/mod.ts";
import { type Command, counted } from "./command.ts";
import { DATABASE_AND_FOLDER, databaseAndFolder } from "./database/arguments.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import {
  DOUBLE_QUOTES_OPTION,
  HISTORY_OPTIONS,
  parseChoice,
  parseHistoryOptions,
  parseTarget,
} from "./migration_options.ts";
import { isEmpty, isUnwritten, refuseUnwritten } from "./placeholder.ts";

const FOREIGN_KEY_MODES = ["auto", "keep", "check", "off"] as const;

export const migrateCommand: Command = {
  summary: "Apply the pending migrations, all or none",
  ...DATABASE_AND_FOLDER,
  options: {
    "to": { value: "target", help: "Stop at this version, or after this migration" },
    "dry-run": { help: "Run on the real rows, then roll back" },
    "commit": { value: "when", help: "once (default), or after each migration" },
    "backup": { value: "file", help: "If anything is pending, first copy the database here" },
    "enforce-compatibility": { help: "Refuse a migration that would break an older program" },
    "foreign-keys": { value: "mode", help: "auto (default), keep, check or off" },
    "double-quoted-strings": DOUBLE_QUOTES_OPTION,
    ...HISTORY_OPTIONS,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { values, flags, progress } = invocation;
    const { database, folder } = databaseAndFolder(invocation);
    const { migrations, remarks } = await loadFolder(folder, invocation);
    const dryRun = flags.has("dry-run");
    const to = values.to === undefined ? migrations.length : parseTarget(values.to, migrations);
    const history = parseHistoryOptions(values);
    const options: MigrateOptions = {
      to,
      dryRun,
      ...history,
      commit: parseChoice("commit", values.commit, ["once", "each"]),
      foreignKeys: parseChoice("foreign-keys", values["foreign-keys"], FOREIGN_KEY_MODES),
      enforceCompatibility: flags.has("enforce-compatibility"),
      onProgress: ({ index, name }) => {
        const note = isEmpty(migrations[index]) ? " (no statement)" : "";
        progress(`[${index + 1}/${to}] ${name}${note}`);
      },
    };

    const destination = database.exists && !dryRun ? values.backup : undefined;
    let backup: string | null = null;
    if (destination !== undefined || migrations.some(isUnwritten)) {
      const { version, obstacle } = await database.standing(migrations, options);
      if (!obstacle) refuseUnwritten(migrations, version, to);
      if (!obstacle && destination !== undefined && version < to) {
        await database.backUp!(backup = destination, history.timeout);
        progress(`Backed up version ${version} to ${backup}`);
      }
    }
    const report = await database.migrate(migrations, options);
    return {
      lines: [summarize(report, to, dryRun)],
      json: { ...report, dryRun, backup, ...remarks },
    };
  },
};

function summarize(report: MigrationReport, target: number, dryRun: boolean): string {
  const { from, to, applied, ahead } = report;
  if (ahead) return `The database is at version ${from}, ahead of the folder, and was left alone.`;
  if (from > target) return `The database is at version ${from}, and migrations never go down.`;
  if (applied.length === 0) return `Nothing to apply: the database is at version ${from}.`;
  const what = counted(applied.length, "migration");
  return dryRun
    ? `Dry run: ${what} ran and rolled back. The database stays at version ${from}.`
    : `Applied ${what}: version ${from} to ${to}.`;
}
