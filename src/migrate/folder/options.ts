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
  const fault = faultOf(options);
  if (fault) throw new TypeError(`Cannot read migrations: ${fault}`);
  return options;
}

function faultOf(options: FolderOptions): string | undefined {
  if (typeof options !== "object" || options === null) return "the options must be an object";
  const { placeholders = false, onLeftOut, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) {
    return `there is no option ${unknown}. The options are placeholders and onLeftOut`;
  }
  if (onLeftOut !== undefined && typeof onLeftOut !== "function") {
    return "onLeftOut must be a function";
  }
  if (placeholders === false) return undefined;
  if (Object.prototype.toString.call(placeholders) !== "[object Object]") {
    return "placeholders must be an object of strings, or false";
  }
  const wrong = Object.entries(placeholders).find(([, value]) => typeof value !== "string");
  return wrong && `the placeholder ${wrong[0]} is ${typeof wrong[1]}, not a string`;
}
