import { readMigrations } from "../migrate/folder/mod.ts";
import { migrate, type MigrateOptions, type MigrationReport } from "../migrate/mod.ts";
import { DEFAULT_TIMEOUT } from "../migrate/core/options.ts";
import { backUp } from "./backup.ts";
import { type Command, counted, UsageError } from "./command.ts";
import { databaseExists, IN_MEMORY, withDatabase } from "./database.ts";
import { DEFAULT_FOLDER, parseTarget, parseTimeout, TIMEOUT_OPTION } from "./migration_options.ts";
import { isEmpty, isUnwritten, refuseUnwritten } from "./placeholder.ts";
import { readStanding } from "./standing.ts";

const FOREIGN_KEY_MODES = ["auto", "keep", "check", "off"] as const;

export const migrateCommand: Command = {
  summary: "Apply the pending migrations, all or none",
  positionals: ["<database>", "[folder]"],
  options: {
    "to": { value: "target", help: "Stop at this version, or after this migration" },
    "dry-run": { help: "Run on the real rows, then roll back" },
    "backup": { value: "file", help: "If anything is pending, first copy the database here" },
    "enforce-compatibility": { help: "Refuse a migration that would break an older program" },
    "foreign-keys": { value: "mode", help: "auto (default), keep, check or off" },
    "timeout": TIMEOUT_OPTION,
  },

  async run({ positionals: [path, folder = DEFAULT_FOLDER], values, flags, progress }) {
    const exists = databaseExists(path);
    const migrations = readMigrations(folder);
    const dryRun = flags.has("dry-run");
    const to = values.to === undefined ? migrations.length : parseTarget(values.to, migrations);
    const timeout = parseTimeout(values.timeout) ?? DEFAULT_TIMEOUT;
    const options: MigrateOptions = {
      to,
      dryRun,
      timeout,
      foreignKeys: parseForeignKeys(values["foreign-keys"]),
      enforceCompatibility: flags.has("enforce-compatibility"),
      onProgress: ({ index, name }) => {
        const note = isEmpty(migrations[index]) ? " (no statement)" : "";
        progress(`[${index + 1}/${to}] ${name}${note}`);
      },
    };
    // Before the file is opened, which would create it.
    if (!exists) refuseUnwritten(migrations, 0, to);

    let backup: string | null = null;
    const report = await withDatabase(dryRun && !exists ? IN_MEMORY : path, (db) => {
      if (exists && migrations.some(isUnwritten)) {
        const { version, obstacle } = readStanding(db, migrations, timeout);
        if (!obstacle) refuseUnwritten(migrations, version, to);
      }
      if (values.backup !== undefined && exists && !dryRun) {
        const { version, obstacle } = readStanding(db, migrations, timeout);
        if (version < to && !obstacle) {
          db.exec(`PRAGMA busy_timeout = ${Math.min(timeout, 2 ** 31 - 1)}`);
          backUp(db, path, backup = values.backup);
          progress(`Backed up version ${version} to ${backup}`);
        }
      }
      return migrate(db, migrations, options);
    });
    return { lines: [summarize(report, to, dryRun)], json: { ...report, dryRun, backup } };
  },
};

function parseForeignKeys(text = "auto"): MigrateOptions["foreignKeys"] {
  const mode = FOREIGN_KEY_MODES.find((mode) => mode === text);
  if (mode) return mode;
  throw new UsageError(`Cannot use --foreign-keys ${text}: use ${FOREIGN_KEY_MODES.join(", ")}`);
}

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
