import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type FolderOptions, loadMigrations, pathOfFolder } from "../migrate/folder/read.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { holdsPassword } from "./passwords.ts";

export const DEFAULT_FOLDER = "migrations";

/** The options of every command that reads a folder. */
export const FOLDER_OPTIONS: Command["options"] = {
  "placeholder": {
    value: "name=value",
    help: "A value for ${name} in Flyway's files. Repeat it for each",
    repeats: true,
  },
  "no-placeholders": { help: "Leave ${name} in Flyway's files as it is written" },
};

/** A folder's list. */
export type List = Awaited<ReturnType<typeof loadMigrations<unknown>>>;

/** The path that the argument `[folder]` stands for. A database's address is not repeated. */
export function folderPath(argument = DEFAULT_FOLDER): string {
  const isUrl = /^(?!file:)[a-z][a-z\d+]+:\/\//i.test(argument) || holdsPassword(argument);
  if (!isUrl || existsSync(argument)) return pathOfFolder(argument);
  throw new UsageError("Cannot use a database's URL as the folder of migrations");
}

/** Reads a folder, and says what it leaves out. `remarks` has the same for `--json`. */
export async function loadFolder<T = List>(
  argument: string | undefined,
  invocation: Invocation,
  read = loadMigrations as (folder: string, options: FolderOptions) => T | Promise<T>,
) {
  const folder = folderPath(argument), leftOut: object[] = [];
  const migrations = await read(folder, {
    placeholders: placeholdersOf(invocation),
    onLeftOut(file) {
      leftOut.push(file);
      invocation.notice(`Left out ${file.path}: ${file.reason}`);
    },
  });
  return { folder, migrations, remarks: leftOut.length > 0 ? { leftOut } : {} };
}

/** The values of `--placeholder`, or `false` for `--no-placeholders`. */
export function placeholdersOf({ lists, flags }: Invocation): FolderOptions["placeholders"] {
  const given = lists.placeholder ?? [];
  if (flags.has("no-placeholders")) {
    if (given.length === 0) return false;
    throw new UsageError("Cannot use --placeholder with --no-placeholders");
  }
  return Object.fromEntries(given.map((text) => {
    const at = text.indexOf("=");
    if (at > 0) return [text.slice(0, at), text.slice(at + 1)];
    throw new UsageError("Cannot use --placeholder without a name: write name=value");
  }));
}

/** Does work in an empty folder, which is then deleted. Errors call that folder by `label`. */
export async function withTemporaryFolder<T>(label: string, work: (path: string) => T) {
  const path = mkdtempSync(join(tmpdir(), "evolvebox-"));
  try {
    return await work(path);
  } catch (error) {
    if (error instanceof Error) error.message = error.message.replaceAll(path, label);
    throw error;
  } finally {
    rmSync(path, { recursive: true });
  }
}
