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
export function checkFolderOptions(options: FolderOptions | undefined): FolderOptions {
  // `folders.map(readMigrations)` passes an index.
  if (options === undefined || typeof options === "number") return {};
  const wrong = (reason: string) => new TypeError(`Cannot read migrations: ${reason}`);
  if (typeof options !== "object" || options === null) throw wrong("the options must be an object");
  const { placeholders = false, onLeftOut = () => {}, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown) throw wrong(`there is no option ${unknown}. Use placeholders or onLeftOut`);
  if (typeof onLeftOut !== "function") throw wrong("onLeftOut must be a function");
  if (
    placeholders !== false && Object.prototype.toString.call(placeholders) !== "[object Object]"
  ) {
    throw wrong("placeholders must be an object of strings, or false");
  }
  for (const [name, value] of Object.entries(placeholders)) {
    if (typeof value !== "string") throw wrong(`the placeholder ${name} must be a string`);
  }
  return options;
}
