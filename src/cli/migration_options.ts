import { DEFAULT_TIMEOUT } from "../migrate/core/options.ts";
import { numberOf } from "../migrate/folder/numbers.ts";
import type { MigrateOptions, MigrationReport } from "../migrate/mod.ts";
import { parseTableName, type TableName } from "../migrate/sql/names.ts";
import { counted, type Invocation, type Option, UsageError } from "./command.ts";

export const EXTENSION_OPTION: Option = {
  value: "path",
  help: "Load this SQLite extension. Repeat it for each",
  repeats: true,
};

/** The options of the commands that run a folder on a SQLite database in memory. */
export const IN_MEMORY_OPTIONS: Readonly<Record<string, Option>> = {
  "double-quoted-strings": {
    help: 'Read "text" as a string where no column has that name, as old SQLite did',
  },
  "load-extension": EXTENSION_OPTION,
};

/** The options of every command that reads a database's history. */
export const HISTORY_OPTIONS: Readonly<Record<string, Option>> = {
  "take-over": { help: "Go on from where another tool stopped, as its table shows" },
  "take-over-from": { value: "table", help: "The same, from this table, or schema.table" },
  "history-table": { value: "name", help: "Keep the version in this table, or schema.table" },
  "out-of-order": { help: "Match migrations by name, and apply whichever the database lacks" },
  "timeout": { value: "ms", help: "How long to wait for a lock (default: 30000)" },
  "load-extension": EXTENSION_OPTION,
};

const badValue = (option: string, text: string, remedy: string) =>
  new UsageError(`Cannot use --${option} ${text}: ${remedy}`);

/** The options of every command that runs migrations. */
export const RUN_OPTIONS: Readonly<Record<string, Option>> = {
  "commit": { value: "when", help: "once (default), or after each migration" },
  "lock-timeout": { value: "ms", help: "On PostgreSQL, how long a statement waits for a table" },
  "retries": { value: "count", help: "How often to try again after such a wait (default: 0)" },
  "foreign-keys": { value: "mode", help: "auto (default), keep, check or off" },
  "double-quoted-strings": IN_MEMORY_OPTIONS["double-quoted-strings"],
};

/** The values of {@linkcode RUN_OPTIONS}. */
export function parseRunOptions(values: Invocation["values"]): MigrateOptions {
  const keyModes = ["auto", "keep", "check", "off"] as const;
  return {
    commit: parseChoice("commit", values.commit, ["once", "each"]),
    lockTimeout: parseCount("lock-timeout", values["lock-timeout"]),
    retries: parseCount("retries", values.retries),
    foreignKeys: parseChoice("foreign-keys", values["foreign-keys"], keyModes),
  };
}

/** The value of an option that takes one of a few words. */
export function parseChoice<T extends string>(
  option: string,
  text: string | undefined,
  choices: readonly T[],
): T | undefined {
  if (text === undefined || choices.includes(text as T)) return text as T | undefined;
  throw badValue(option, text, `use ${choices.join(", ")}`);
}

/** The value of an option that counts something. */
function parseCount(option: string, text: string | undefined): number | undefined {
  if (text === undefined || /^\d+$/.test(text)) return text === undefined ? text : Number(text);
  const unit = option.endsWith("timeout") ? " of milliseconds" : "";
  throw badValue(option, text, `give a whole number${unit}`);
}

/** The value of an option that names a table. */
export function parseTable(option: string, text: string): TableName {
  const table = parseTableName(text);
  if (table) return table;
  throw badValue(option, text, "write name or schema.name, of at most 63 bytes each");
}

/** The values of {@linkcode HISTORY_OPTIONS}. */
export function parseHistoryOptions(
  values: Invocation["values"],
  flags?: Invocation["flags"],
): Pick<MigrateOptions, "historyTable" | "takeOver" | "outOfOrder"> & { timeout: number } {
  const timeout = parseCount("timeout", values.timeout) ?? DEFAULT_TIMEOUT;
  const [historyTable, otherTable] = ["history-table", "take-over-from"].map((option) => {
    if (values[option] !== undefined) parseTable(option, values[option]);
    return values[option];
  });
  const takeOver = otherTable ?? flags?.has("take-over");
  return { timeout, historyTable, takeOver, outOfOrder: flags?.has("out-of-order") };
}

/** `2 migrations from dbmate (schema_migrations)`. */
export function describeTakeover(
  { count, tool, table }: NonNullable<MigrationReport["takenOver"]>,
): string {
  return `${counted(count, "migration")} from ${tool} (${table})`;
}

/**
 * The version that a target stands for. A target is a migration's name, a version, or the number
 * in a file's name where that cannot be taken for a version.
 */
export function parseTarget(text: string, migrations: readonly { name: string }[]): number {
  const named = migrations.findIndex(({ name }) => name === text.normalize());
  if (named >= 0) return named + 1;
  if (/^(0|[1-9]\d*)$/.test(text) && Number(text) <= migrations.length) return Number(text);
  const numbered = migrations.filter(({ name }) => numberOf(name)?.text === text);
  if (numbered.length === 1) return migrations.indexOf(numbered[0]) + 1;
  if (numbered.length > 1) {
    const names = numbered.map(({ name }) => name).join(" and ");
    throw new UsageError(`Cannot tell what ${text} stands for: ${names} share it. Give the name`);
  }
  throw new UsageError(
    `Cannot find ${text}: it is no migration's name or number, and no version from 0 to ` +
      migrations.length,
  );
}
