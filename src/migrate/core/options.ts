import { parseTableName, type TableName } from "../sql/names.ts";
import type { Entry } from "./entry.ts";

/**
 * The options of `migrate` and `migrateAsync`.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate, type MigrateOptions } from "@evolvebox/core";
 *
 * const started: unknown[] = [];
 * const options: MigrateOptions = { to: "pets", onProgress: ({ name }) => started.push(name) };
 * migrate(new DatabaseSync(":memory:"), [
 *   { name: "pets", sql: "CREATE TABLE pet (name TEXT)" },
 *   { name: "vets", sql: "CREATE TABLE vet (name TEXT)" },
 * ], options);
 * deepEqual(started, ["pets"]);
 * ```
 */
export interface MigrateOptions {
  /** Stops at this version, or after the entry with this name. A run never goes down. */
  readonly to?: number | string;
  /**
   * Matches entries with the history by name, and applies what the database lacks, wherever it
   * stands in the list. Each `index` that the run gives is then a position in this database's order.
   */
  readonly outOfOrder?: boolean;
  /** Runs what is pending on the real rows, and then rolls it back. */
  readonly dryRun?: boolean;
  /**
   * `once`, the default, applies all that is pending or nothing. `each` commits after every entry,
   * which PostgreSQL needs if one entry adds an enum value and another uses it.
   */
  readonly commit?: "once" | "each";
  /**
   * The history table, as `name` or `schema.name`. The version then lives in that table alone, so
   * several lists, or several tenants, can share a database.
   */
  readonly historyTable?: string;
  /**
   * Goes on from where another migration tool stopped, as its history table shows. A string names
   * that table, as `name` or `schema.name`, where it cannot be told otherwise.
   */
  readonly takeOver?: boolean | string;
  /** How many milliseconds to wait for a lock. The default is 30,000. */
  readonly timeout?: number;
  /**
   * On PostgreSQL, how many milliseconds a statement waits for a table, while other queries queue
   * up behind it. `timeout` then covers only the wait for other runners.
   */
  readonly lockTimeout?: number;
  /** How often a run that lost such a wait rolls back, pauses and tries again. The default is 0. */
  readonly retries?: number;
  /**
   * What to do with SQLite's foreign keys during the run:
   *
   * - `keep` leaves them as the connection has them.
   * - `check` turns them off, and rolls back if there are new violations at the end.
   * - `off` turns them off, and checks nothing.
   * - `auto`, the default, lets them act wherever SQL has not turned them off, except that a
   *   dropped table takes no rows with it. For a function it is `check`.
   */
  readonly foreignKeys?: "auto" | "keep" | "check" | "off";
  /** Rolls back an entry that would break an older program. For SQLite and libSQL. */
  readonly enforceCompatibility?: boolean;
  /**
   * Called before each entry runs, and with `records` after each megabyte of a long
   * `recordMigration`. `to` is the version at which the run will end.
   */
  readonly onProgress?: (
    progress: {
      readonly index: number;
      readonly name: string | undefined;
      readonly to: number;
      readonly records?: { readonly done: number; readonly total: number };
    },
  ) => void;
}

/**
 * The options of `baseline` and `baselineAsync`.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { baseline, type BaselineOptions } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * const list = [{ name: "pets", sql: "CREATE TABLE pet (name TEXT)" }];
 * equal(baseline(db, list, { to: "pets" }).to, 1);
 *
 * const mistake: BaselineOptions = { undo: true };
 * equal(baseline(db, list, mistake).to, 0);
 * ```
 */
export interface BaselineOptions
  extends Pick<MigrateOptions, "takeOver" | "historyTable" | "timeout" | "outOfOrder"> {
  /** The version, or the name of the last entry, that the database has. By default it is read. */
  readonly to?: number | string;
  /** Records `to` although the other tool's table contradicts it. */
  readonly force?: boolean;
  /** Takes a baseline back, if nothing has been applied on top of it. */
  readonly undo?: boolean;
}

type AnyOptions = MigrateOptions & BaselineOptions;

/** Options with their defaults filled in, and `to` as a version. */
export type Settings = Required<Omit<MigrateOptions, "historyTable" | "lockTimeout">> & {
  readonly lockTimeout: number | undefined;
  readonly to: number;
  readonly historyTable: TableName | undefined;
  /** The list that they were checked against. */
  readonly entries: readonly Entry[];
};

export const DEFAULT_TIMEOUT = 30_000;

const BOOLEAN = ["true or false", (value: unknown) => typeof value === "boolean"] as const;
type Rule = readonly [wanted: string, accepts: (value: unknown) => boolean];
const MILLISECONDS: Rule = [
  "a number of milliseconds from 0",
  (value) => typeof value === "number" && value >= 0,
];
const RULES: Record<keyof MigrateOptions, Rule> = {
  to: ["a version or a name", (value) => typeof value === "number" || typeof value === "string"],
  dryRun: BOOLEAN,
  commit: ['"once" or "each"', (value) => value === "once" || value === "each"],
  historyTable: [
    '"name" or "schema.name", of at most 63 bytes each',
    (value) => typeof value === "string" && parseTableName(value) !== undefined,
  ],
  takeOver: [
    "true, false or a table's name",
    (value) => typeof value === "boolean" || (typeof value === "string" && !!parseTableName(value)),
  ],
  timeout: MILLISECONDS,
  lockTimeout: MILLISECONDS,
  retries: ["a whole number from 0", (value) => Number.isInteger(value) && Number(value) >= 0],
  foreignKeys: [
    '"auto", "keep", "check" or "off"',
    (value) => value === "auto" || value === "keep" || value === "check" || value === "off",
  ],
  enforceCompatibility: BOOLEAN,
  outOfOrder: BOOLEAN,
  onProgress: ["a function", (value) => typeof value === "function"],
};

/** Refuses a wrong value, and an unknown key: a misspelt `dryRun` must not run for real. */
export function checkOptions(options: AnyOptions, keys?: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`Cannot read the options: they are ${String(options)}, not an object`);
  }
  for (const key of Object.keys(options) as (keyof AnyOptions)[]) {
    const known = keys ?? Object.keys(RULES);
    if (!known.includes(key)) {
      throw new TypeError(`Cannot use the option ${key}: the options are ${known.join(", ")}`);
    }
    const [wanted, accepts] = key === "force" || key === "undo" ? BOOLEAN : RULES[key];
    if (options[key] !== undefined && !accepts(options[key])) {
      throw new TypeError(`Cannot use the option ${key}: ${String(options[key])} is not ${wanted}`);
    }
  }
}

/** Checks the options against the list. */
export function toSettings(options: MigrateOptions, entries: readonly Entry[]): Settings {
  checkOptions(options);
  return {
    to: toVersion(options.to ?? entries.length, entries),
    outOfOrder: options.outOfOrder ?? false,
    dryRun: options.dryRun ?? false,
    commit: options.commit ?? "once",
    historyTable: parseTableName(options.historyTable ?? ""),
    takeOver: options.takeOver ?? false,
    entries,
    timeout: options.timeout ?? DEFAULT_TIMEOUT,
    lockTimeout: options.lockTimeout,
    retries: options.retries ?? 0,
    foreignKeys: options.foreignKeys ?? "auto",
    enforceCompatibility: options.enforceCompatibility ?? false,
    onProgress: options.onProgress ?? (() => {}),
  };
}

/** The version that a number or an entry's name stands for. */
function toVersion(target: number | string, entries: readonly Entry[]): number {
  if (typeof target === "string") {
    const entry = entries.find(({ name }) => name === target);
    if (entry) return entry.index + 1;
    throw new RangeError(`Cannot go to ${target}: no migration has that name`);
  }
  if (Number.isInteger(target) && target >= 0 && target <= entries.length) return target;
  throw new RangeError(`Cannot go to version ${target}: the list has 0 to ${entries.length}`);
}
