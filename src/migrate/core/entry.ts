import type { Migration, SqlMigration } from "../migration.ts";
import type { Origin } from "../takeover/origin.ts";

/** A migration in one shape, with its place in the list. It has either `sql` or `run`. */
export interface Entry {
  readonly index: number;
  readonly name: string | undefined;
  readonly sql: string | undefined;
  readonly run: ((db: never) => unknown) | undefined;
  /** The SQL, or the function's source, to search for the names that it may use. */
  readonly text: string;
  /** Whether it is a function that may do anything. One that is `selfContained` is not. */
  readonly opaque: boolean;
  readonly transaction: boolean;
  readonly breaking: boolean;
  readonly everyRun?: boolean;
  /** Whether it is a repeatable migration, which is not in the list and counts for no version. */
  readonly repeats?: boolean;
  /** Whether it is the down section of the entry at `index`. */
  readonly undoes?: boolean;
  /** While it is pending: the entry that the same run has after it. */
  readonly next?: Entry;
  /** The entries that come after it in the list, and that this database has before it. */
  readonly overtakenBy?: readonly Entry[];
  /** What the folder reader knows of its file. */
  readonly origin?: Origin;
}

type Fields = Partial<SqlMigration> & Partial<Pick<Entry, "run" | "everyRun" | "origin">>;

const SELF_CONTAINED = "evolvebox.selfContained";

/** Marks a function of the library's that touches only its own tables, so that no guard need look. */
export function selfContained<F extends (db: never) => unknown>(run: F): F {
  return Object.defineProperty(run, SELF_CONTAINED, { value: true });
}

/** How messages name an entry: by the version that it leads to, and by its name if it has one. */
export function label(
  entry: Pick<Entry, "index" | "repeats" | "undoes"> & { name?: string | null },
): string {
  const { index, name, repeats, undoes } = entry;
  if (repeats) return `the repeatable migration ${name}`;
  const migration = `migration ${index + 1}${name ? ` (${name})` : ""}`;
  return undoes ? `the down section of ${migration}` : migration;
}

/** The version of a database that is about to run this entry. */
export function versionBefore({ index, undoes }: Entry): number {
  return undoes ? index + 1 : index;
}

/** The version of a database that has just run this entry. */
export function versionAfter({ index, undoes }: Entry): number {
  return undoes ? index : index + 1;
}

/** Checks a user's list. */
export function toEntries(migrations: readonly Migration<never>[]): Entry[] {
  if (!Array.isArray(migrations)) {
    throw new TypeError("Cannot read the migrations: they must be an array");
  }
  const entries: Entry[] = [];
  const names = new Set<string>();
  for (let index = 0; index < migrations.length; index++) {
    const migration = migrations[index];
    const fields: Fields = typeof migration === "function" ? { run: migration } : migration;
    const fault = faultOf(fields, names);
    if (fault) throw new TypeError(`Cannot use ${label({ index })}: ${fault}`);
    if (fields.name !== undefined) names.add(fields.name);
    entries.push({ ...toEntry(fields, index), run: fields.run?.bind(migration) });
  }
  return entries;
}

/** Fills in the defaults. With neither `sql` nor `run`, the entry only holds a place. */
export function toEntry(fields: Fields, index: number): Entry {
  const { name, sql, run, transaction = true, breaking = false, everyRun, origin } = fields;
  const text = sql ?? (run ? Function.prototype.toString.call(run) : "");
  const opaque = !!run && !(SELF_CONTAINED in run);
  return { index, name, sql, run, text, opaque, transaction, breaking, everyRun, origin };
}

function faultOf(fields: Fields, names: ReadonlySet<string>): string | undefined {
  if (typeof fields === "string") return "it is a string; wrap SQL in basicMigration()";
  if (typeof fields !== "object" || fields === null) {
    return `it is ${String(fields)}, not a function or an object`;
  }
  const { name, sql, run, transaction = true, breaking = false } = fields;
  if (sql === undefined ? typeof run !== "function" : typeof sql !== "string" || run) {
    return "it must have either `sql`, a string, or `run`, a function";
  }
  if (typeof transaction !== "boolean" || typeof breaking !== "boolean") {
    return "`transaction` and `breaking` must be true or false";
  }
  if (fields.everyRun !== undefined && (typeof fields.everyRun !== "boolean" || !run)) {
    return "`everyRun` must be true or false, and is only for a function";
  }
  if (name === undefined) return undefined;
  if (typeof name !== "string" || name === "" || name.includes("\0") || !name.isWellFormed()) {
    return "its name must be a non-empty string of valid Unicode, without a NUL";
  }
  return names.has(name) ? `an earlier entry is also named ${name}` : undefined;
}
