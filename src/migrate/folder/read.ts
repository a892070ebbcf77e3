import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Migration, SqlMigration } from "../migration.ts";
import type { Origin } from "../takeover/origin.ts";
import { BREAKPOINT } from "./drizzle.ts";
import { cannotRead, decode, readBytes, refuseOversize } from "./files.ts";
import { isRepeatable, isVersioned } from "./flyway.ts";
import { listFolder, type Listing } from "./listing.ts";
import { type Source, UP_FILE } from "./names.ts";
import { compareNumbers } from "./numbers.ts";
import { fillPlaceholders } from "./placeholders.ts";
import { upSection } from "./sections.ts";
import { settingsOf, settingsPathOf } from "./settings.ts";
import { expandSquash } from "./squashed.ts";

/**
 * Reads a folder of SQL migrations as a list of named entries, in the order of the folder's own
 * tool. It knows the layouts of sqlx, golang-migrate, goose, dbmate, Drizzle, Prisma, Diesel,
 * rusqlite_migration, Postgrator, Flyway, Wrangler, Supabase and node-pg-migrate, and leaves out
 * their down files and down sections.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { readMigrations } from "@evolvebox/core/folder";
 *
 * const folder = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${folder}/1_pets.up.sql`, "CREATE TABLE pet (name TEXT);");
 * Deno.writeTextFileSync(`${folder}/1_pets.down.sql`, "DROP TABLE pet;");
 *
 * deepEqual(readMigrations(folder), [{ name: "1_pets", sql: "CREATE TABLE pet (name TEXT);" }]);
 * Deno.removeSync(folder, { recursive: true });
 * ```
 *
 * @throws {MigrationError} With the code `invalid`, if a file would be skipped or misread, or if
 * the migrations come to more than 256 MiB.
 */
export function readMigrations(
  folder: string | URL,
  options?: FolderOptions,
): (SqlMigration & { readonly name: string })[];
/** As a callback of `map` or `flatMap`, which pass an index. */
export function readMigrations(folder: string | URL): (SqlMigration & { readonly name: string })[];
export function readMigrations(folder: string | URL, options?: FolderOptions): SqlMigration[] {
  return readFolder(folder, options).map((entry) => {
    if ("sql" in entry) return entry;
    const reason = "it is a module, and readMigrations reads only SQL. Use loadMigrations";
    throw cannotRead(entry.module, reason);
  });
}

/**
 * Reads a folder as {@linkcode readMigrations} does, and also imports its numbered `.ts`, `.js`,
 * `.mts` and `.mjs` files. The default export of each is a function, which becomes an entry in
 * order among the SQL. A module may also export `transaction`, `breaking` and `everyRun`.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate } from "@evolvebox/core";
 * import { loadMigrations } from "@evolvebox/core/folder";
 *
 * const folder = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${folder}/1_pets.sql`, "CREATE TABLE pet (name TEXT);");
 * Deno.writeTextFileSync(
 *   `${folder}/2_rex.js`,
 *   `export default (db) => db.prepare("INSERT INTO pet VALUES (?)").run("Rex");`,
 * );
 *
 * const db = new DatabaseSync(":memory:");
 * migrate(db, await loadMigrations(folder));
 * equal(db.prepare("SELECT name FROM pet").get()?.name, "Rex");
 * Deno.removeSync(folder, { recursive: true });
 * ```
 *
 * @throws {MigrationError} With the code `invalid`, as `readMigrations` does, and if a module
 * cannot be imported or has no such export.
 */
export async function loadMigrations<Db = unknown>(
  folder: string | URL,
  options?: FolderOptions,
): Promise<(Exclude<Migration<Db>, (db: Db) => unknown> & { readonly name: string })[]> {
  const list = [];
  // One by one, so that modules are evaluated in the list's order.
  for (const entry of readFolder(folder, options)) {
    if ("sql" in entry) list.push(entry);
    else {
      const { module, ...rest } = entry;
      list.push({ ...rest, ...(await importEntry<Db>(module)).entry });
    }
  }
  return list;
}

/** The entry for a module, which must be a migration, and its export `down`. */
export async function importEntry<Db>(
  path: string,
): Promise<{ entry: { run: (db: Db) => unknown; transaction?: boolean }; down: unknown }> {
  let exported: Record<string, unknown>;
  try {
    exported = await import(pathToFileURL(resolve(path)).href);
  } catch (cause) {
    const { code, message = String(cause) } = Object(cause) as { code?: string; message?: string };
    const reason = code === "ERR_UNKNOWN_FILE_EXTENSION"
      ? "this runtime does not import TypeScript. Use Deno, Bun, or Node 22.18 or later"
      : `importing it failed: ${message}`;
    throw cannotRead(path, reason, { cause });
  }
  // TypeScript's CommonJS output has its exports one level down.
  if (Object(exported.default).__esModule) exported = exported.default as typeof exported;
  const run = exported.default;
  if (typeof run !== "function" || /^class\b/.test(Function.prototype.toString.call(run))) {
    const kind = typeof run === "function" ? "a class" : `of type ${typeof run}`;
    throw cannotRead(
      path,
      `${run === undefined ? "it has no default export" : `its default export is ${kind}`}. ` +
        "A migration is `export default function (db) { ... }`. If this is none, begin its " +
        "name with _ to have it ignored",
    );
  }
  const isExported = (flag: string) => exported[flag] !== undefined;
  const flags = ["transaction", "breaking", "everyRun"].filter(isExported);
  const wrong = flags.find((flag) => typeof exported[flag] !== "boolean");
  if (wrong) throw cannotRead(path, `its export ${wrong} must be true or false`);
  const values = Object.fromEntries(flags.map((flag) => [flag, exported[flag]]));
  return { entry: { run: run as (db: Db) => unknown, ...values }, down: exported.down };
}

/**
 * How to read a folder.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { type FolderOptions, readMigrations } from "@evolvebox/core/folder";
 *
 * const folder = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${folder}/V1__admin.sql`, "INSERT INTO admin VALUES ('${name}')");
 *
 * const options: FolderOptions = { placeholders: { name: "O'Hara" } };
 * equal(readMigrations(folder, options)[0].sql, "INSERT INTO admin VALUES ('O''Hara')");
 * Deno.removeSync(folder, { recursive: true });
 * ```
 */
export interface FolderOptions {
  /** The values for `${name}` in files named as Flyway's are. `false` leaves them as written. */
  readonly placeholders?: Readonly<Record<string, string>> | false;
  /** Called for each file that is not in the list because the folder's own tool would not run it. */
  readonly onLeftOut?: (file: { readonly path: string; readonly reason: string }) => void;
}

/** Checks a user's options. */
function checkFolderOptions(options: FolderOptions | undefined): FolderOptions {
  // `folders.map(readMigrations)` passes an index.
  if (options === undefined || typeof options === "number") return {};
  const wrong = (reason: string) => new TypeError(`Cannot read migrations: ${reason}`);
  if (typeof options !== "object" || options === null) throw wrong("the options must be an object");
  const { placeholders = false, onLeftOut = () => {}, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown) throw wrong(`there is no option ${unknown}. Use placeholders or onLeftOut`);
  if (typeof onLeftOut !== "function") throw wrong("onLeftOut must be a function");
  const isObject = Object.prototype.toString.call(placeholders) === "[object Object]";
  if (placeholders !== false && !isObject) {
    throw wrong("placeholders must be an object of strings, or false");
  }
  for (const [name, value] of Object.entries(placeholders)) {
    if (typeof value !== "string") throw wrong(`the placeholder ${name} must be a string`);
  }
  return options;
}

/** An entry of a folder's list, as plain data. `module` is the path of one yet to be imported. */
export type FolderEntry =
  & { readonly name: string; readonly origin?: Origin }
  & (SqlMigration | { readonly module: string });

/** The path of a folder that is given as a path or a file URL. */
export function pathOfFolder(folder: string | URL): string {
  if (folder instanceof URL || /^file:\/\//.test(folder)) return fileURLToPath(folder);
  if (typeof folder === "string" && folder !== "") return folder;
  throw new TypeError("Cannot read migrations: the folder must be a path or a file URL");
}

/** Reads a folder's SQL, and imports nothing. */
export function readFolder(folder: string | URL, options?: FolderOptions): FolderEntry[] {
  const { placeholders = {}, onLeftOut } = checkFolderOptions(options);
  const listing = listFolder(pathOfFolder(folder));
  const all = [...listing.sources, ...listing.repeatables];
  refuseOversize(all.flatMap((source) => [source.path, settingsPathOf(source) ?? []].flat()));

  const places = placesOf(listing);
  const repeatables = listing.repeatables.map((source) => {
    const { origin: { refusal }, ...entry } = sqlEntryOf(source, placeholders);
    return refusal ? { ...entry, origin: { refusal } } : entry;
  });
  if (repeatables.length > 0) places.push({ ...places.pop(), repeatables });
  const entries = listing.sources.flatMap((source, index) => {
    const { origin, ...entry } = source.form === "module"
      ? { name: source.name, module: source.path, origin: {} }
      : sqlEntryOf(source, placeholders);
    const known = Object.entries({ ...origin, ...places[index] })
      .filter(([, value]) => value !== undefined);
    const whole = known.length > 0 ? { ...entry, origin: Object.fromEntries(known) } : entry;
    return expandSquash(whole, source.path);
  });
  for (const { path, reason } of listing.leftOut) onLeftOut?.({ path, reason });
  return entries;
}

/** The entry for a file of SQL, of which `sectionOf` picks what runs. */
export function sqlEntryOf(
  source: Source,
  placeholders: NonNullable<FolderOptions["placeholders"]>,
  sectionOf: typeof upSection = upSection,
): SqlMigration & { name: string; origin: Origin } {
  const { name, path, when } = source;
  const bytes = readBytes(path);
  const text = decode(bytes, path);
  const { sql: template, ...section } = sectionOf(text, path);

  const settings = settingsOf(source);
  const isOff = (key: string) => settings.off.includes(key);
  const isFlyways = isVersioned(source) || isRepeatable(source);
  const { sql, refusal } = placeholders && isFlyways && !isOff("placeholderReplacement")
    ? fillPlaceholders(template, placeholders)
    : { sql: template, refusal: undefined };
  const drizzles = when !== undefined || text.includes(BREAKPOINT);
  const origin: Origin = {
    refusal: section.refusal ?? settings.refusal ?? refusal,
    template: sql === template ? undefined : template,
    hash: drizzles ? createHash("sha256").update(bytes).digest("hex") : undefined,
    when,
  };
  const outside = !section.transaction || isOff("executeInTransaction") ||
    isOff("run_in_transaction");
  return outside ? { name, sql, transaction: false, origin } : { name, sql, origin };
}

/** For each migration, what a database needs if an older release or another tool migrated it. */
function placesOf({ sources, leftOut }: Listing): Origin[] {
  const byNumber = sources.toSorted((a, b) =>
    Number(a.nested ?? false) - Number(b.nested ?? false) || compareNumbers(a.number, b.number)
  );
  const positions = new Map(byNumber.map((source, position) => [source, position]));
  const firstMoved = sources.findIndex((source, index) => source !== byNumber[index]);
  const names = leftOut.flatMap(({ name }) => name ?? []);
  const hasUpFiles = sources.some(({ path }) => UP_FILE.test(path));
  return sources.map((source, index) => ({
    plainSql: (hasUpFiles && source.form === "file" && !UP_FILE.test(source.path)) || undefined,
    byNumber: firstMoved >= 0 && index >= firstMoved ? positions.get(source) : undefined,
    nested: source.nested,
    leftOut: index === 0 && names.length > 0 ? names : undefined,
  }));
}
