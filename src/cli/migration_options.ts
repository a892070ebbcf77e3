import { DEFAULT_TIMEOUT } from "../migrate/core/options.ts";
import { numberOf } from "../migrate/folder/numbers.ts";
import type { MigrateOptions } from "../migrate/mod.ts";
import { parseTableName } from "../migrate/sql/names.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";

const isWhole = (text: string) => /^\d+$/.test(text);
const COUNT = { accepts: isWhole, remedy: "give a whole number" };
const MILLISECONDS = { accepts: isWhole, remedy: "give a whole number of milliseconds" };
export const TABLE = {
  accepts: (text: string) => parseTableName(text) !== undefined,
  remedy: "write name or schema.name, of at most 63 bytes each",
};

function oneOf(...words: string[]) {
  return { accepts: (text: string) => words.includes(text), remedy: `use ${words.join(", ")}` };
}

/** The options of every command that opens a database. */
export const OPEN_OPTIONS: Command["options"] = {
  "timeout": { value: "ms", rule: MILLISECONDS, help: "The wait for a lock (default: 30000)" },
  "load-extension": { value: "path", repeats: true, help: "A SQLite extension. May be repeated" },
};

/** The options of every command that runs a folder on SQLite. */
export const SQLITE_OPTIONS: Command["options"] = {
  "double-quoted-strings": { help: 'Read "text" as a string where no column has that name' },
  "load-extension": OPEN_OPTIONS["load-extension"],
};

/** The options of every command that reads a database's history. */
export const HISTORY_OPTIONS: Command["options"] = {
  "history-table": { value: "name", rule: TABLE, help: "The history's table, or schema.table" },
  "out-of-order": { help: "Match migrations by name, and apply whichever the database lacks" },
  ...OPEN_OPTIONS,
};

/** The options of the commands that can take a database over from another tool. */
export const TAKEOVER_OPTIONS: Command["options"] = {
  "take-over": { help: "Go on from where another tool stopped, as its table shows" },
  "take-over-from": { value: "table", rule: TABLE, help: "The same, from this table" },
};

/** The options of every command that runs migrations on a database. */
export const RUN_OPTIONS: Command["options"] = {
  "commit": { value: "when", rule: oneOf("once", "each"), help: "once (default), or after each" },
  "lock-timeout": { value: "ms", rule: MILLISECONDS, help: "On PostgreSQL, the wait for a table" },
  "retries": { value: "count", rule: COUNT, help: "How often to try again after such a wait" },
  "foreign-keys": {
    value: "mode",
    rule: oneOf("auto", "keep", "check", "off"),
    help: "auto (default), keep, check or off",
  },
  ...SQLITE_OPTIONS,
};

/** The value of `--timeout`. */
export function timeoutOf({ values }: Invocation): number {
  return Number(values.timeout ?? DEFAULT_TIMEOUT);
}

/** What the options above mean to the library. */
export function migrateOptionsOf(invocation: Invocation): MigrateOptions {
  const { values, flags } = invocation;
  return {
    timeout: timeoutOf(invocation),
    historyTable: values["history-table"],
    outOfOrder: flags.has("out-of-order"),
    takeOver: values["take-over-from"] ?? flags.has("take-over"),
    commit: values.commit as MigrateOptions["commit"],
    lockTimeout: values["lock-timeout"] ? Number(values["lock-timeout"]) : undefined,
    retries: Number(values.retries ?? 0),
    foreignKeys: values["foreign-keys"] as MigrateOptions["foreignKeys"],
    dryRun: flags.has("dry-run"),
    enforceCompatibility: flags.has("enforce-compatibility"),
  };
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
